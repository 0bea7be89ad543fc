#include "base/buffer.h"
#include "base/available_memory.h"
#include "base/parallel.h"
#include "base/require.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <new>

namespace fracdeal::internal
{
  namespace
  {
    /// ARM Linux has pages of up to 64 kB.
    std::size_t page()
    {
      static const auto size = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
      return size;
    }

    constexpr std::size_t huge_page = std::size_t{1} << 21;
    constexpr std::align_val_t alignment{64};

    /// Smaller requests are not worth the look into /proc.
    constexpr std::size_t checked_from = 16 * huge_page;

    /// The system does not count these as used yet.
    std::atomic<std::size_t> untouched_bytes{0};

    bool is_mapped(const std::size_t bytes)
    {
      return bytes >= huge_page;
    }

    /// Maps a huge page more than needed, and gives back what lies outside the aligned part.
    void *map_aligned(const std::size_t bytes)
    {
      const std::size_t length = round_up(bytes, page());
      void *mapped = mmap(nullptr, length + huge_page, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      FRACDEAL_REQUIRE(mapped != MAP_FAILED, ExcNotEnoughMemory, "The system refused ",
                       format_bytes(static_cast<double>(bytes)), " of memory.");
      const auto address = reinterpret_cast<std::uintptr_t>(mapped);
      const std::size_t head = round_up(address, huge_page) - address;
      char *start = static_cast<char *>(mapped) + head;
      if (head > 0)
        munmap(mapped, head);
      munmap(start + length, huge_page - head);
#if defined(MADV_HUGEPAGE)
      madvise(start, length, MADV_HUGEPAGE);
#endif
      return start;
    }
  } // namespace

  void require_memory(const double bytes, const std::string &what, const unsigned int n_sharing)
  {
    if (bytes < checked_from)
      return;
    AvailableMemory available = AvailableMemory::query();
    available.shared -= static_cast<double>(n_sharing * untouched_bytes);
    const double left = available.for_each_of(n_sharing);
    FRACDEAL_REQUIRE(bytes <= left, ExcNotEnoughMemory, what, " needs ", format_bytes(bytes),
                     " of memory, but this process has only ", format_bytes(std::max(left, 0.)),
                     " available.");
  }

  Buffer::Buffer(const std::size_t bytes, const unsigned int n_sharing)
  {
    require_memory(static_cast<double>(bytes), "An array", n_sharing);
    memory = {is_mapped(bytes) ? map_aligned(bytes) : operator new(bytes, alignment),
              Release{bytes, is_mapped(bytes)}};
    if (is_mapped(bytes))
      untouched_bytes += bytes;
  }

  void Buffer::Release::operator()(void *memory) const
  {
    if (untouched)
      untouched_bytes -= bytes;
    if (is_mapped(bytes))
      munmap(memory, round_up(bytes, page()));
    else
      operator delete(memory, alignment);
  }

  void Buffer::touch()
  {
    if (!memory || !memory.get_deleter().untouched)
      return;
    for_indices(divide_up(size(), page()), huge_page / page(),
                [this](const std::size_t k)
                { static_cast<volatile char *>(data())[k * page()] = 0; });
    memory.get_deleter().untouched = false;
    untouched_bytes -= size();
  }

  void Buffer::zero_if_reused()
  {
    if (!is_mapped(size()))
      std::fill_n(static_cast<char *>(data()), size(), 0);
  }

  ScratchPool::Lease::Lease(ScratchPool &pool, const std::size_t size)
    : pool(pool)
  {
    {
      const std::lock_guard<std::mutex> lock(pool.mutex);
      if (pool.idle.empty())
        pool.idle.reserve(++pool.n_arrays); // so that giving back cannot fail
      else
      {
        array = std::move(pool.idle.back());
        pool.idle.pop_back();
      }
    }
    if (array.size() < size)
      array = Array<double>::zeros(size);
  }

  ScratchPool::Lease::~Lease()
  {
    const std::lock_guard<std::mutex> lock(pool.mutex);
    pool.idle.push_back(std::move(array));
  }
} // namespace fracdeal::internal
