#pragma once

// Uninitialised, 64-byte aligned memory. Touching fresh memory costs more than ten copies of it,
// so large blocks ask for huge pages and are touched only when they are first needed.

#include <cstddef>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

namespace fracdeal::internal
{
  /// Throws ExcNotEnoughMemory unless `n_sharing` processes could each touch this much on top of
  /// the buffers that they have not touched yet. `what` starts the message.
  void require_memory(double bytes, const std::string &what, unsigned int n_sharing = 1);

  class Buffer
  {
  public:
    Buffer() = default;

    /// Calls require_memory() first.
    explicit Buffer(std::size_t bytes, unsigned int n_sharing = 1);

    /// Has the threads fault in the pages, each page once. Two threads that meet in a fresh huge
    /// page would both clear one. Later calls do nothing.
    void touch();

    /// Makes a new buffer zero. A large one is that already, as it comes from the system.
    void zero_if_reused();

    void *data() const { return memory.get(); }
    std::size_t size() const { return memory ? memory.get_deleter().bytes : 0; }

  private:
    struct Release
    {
      void operator()(void *memory) const;

      std::size_t bytes;
      bool untouched;
    };
    std::unique_ptr<void, Release> memory;
  };

  /// A touched buffer of values without constructors.
  template <typename T>
  class Array
  {
  public:
    Array() = default;
    explicit Array(const std::size_t n)
      : buffer(n * sizeof(T))
    {
      buffer.touch();
    }

    /// All bytes are zero.
    static Array zeros(const std::size_t n)
    {
      Array result(n);
      result.buffer.zero_if_reused();
      return result;
    }

    std::size_t size() const { return buffer.size() / sizeof(T); }
    T *data() { return static_cast<T *>(buffer.data()); }
    const T *data() const { return static_cast<const T *>(buffer.data()); }
    T &operator[](const std::size_t i) { return data()[i]; }
    const T &operator[](const std::size_t i) const { return data()[i]; }

  private:
    Buffer buffer;
  };

  /// Work space that threads borrow, so that const functions stay thread-safe without allocating
  /// in each call. An array is all zeros when it is new, and keeps what the last borrower left.
  class ScratchPool
  {
  public:
    class Lease
    {
    public:
      Lease(ScratchPool &pool, std::size_t size);
      Lease(const Lease &) = delete;
      Lease &operator=(const Lease &) = delete;
      ~Lease();

      double *data() { return array.data(); }

    private:
      ScratchPool &pool;
      Array<double> array;
    };

  private:
    std::mutex mutex;
    std::vector<Array<double>> idle;
    std::size_t n_arrays = 0;
  };
} // namespace fracdeal::internal
