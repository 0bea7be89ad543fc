#include "system/matrix_guard.h"

#include "base/norm.h"
#include "base/parallel.h"
#include "base/require.h"

#include <cstring>

namespace fracdeal::internal
{
  MatrixGuard::MatrixGuard(const Observable &matrix,
                           std::string name,
                           std::function<Values()> values)
    : watch(matrix)
    , name(std::move(name))
    , values(std::move(values))
    , original(fingerprint())
  {
  }

  double MatrixGuard::fingerprint() const
  {
    const Values array = values();
    return sum_chunks(array.second, streaming_chunk,
                      [&](const std::size_t begin, const std::size_t end)
                      {
                        // Fletcher's checksum, which sees the order of the values too.
                        std::uint64_t sum = begin;
                        std::uint64_t sum_of_sums = 0;
                        for (std::size_t i = begin; i < end; ++i)
                        {
                          std::uint64_t bits = 0;
                          std::memcpy(&bits, array.first + i, sizeof(bits));
                          sum_of_sums += sum += bits ^ (bits >> 32);
                        }
                        constexpr std::uint64_t odd = 0x9E3779B97F4A7C15U;
                        return static_cast<double>((sum * odd ^ sum_of_sums) * odd >> 32);
                      });
  }

  void MatrixGuard::require_unchanged() const
  {
    FRACDEAL_REQUIRE(watch.alive(), ExcBadInput, "The ", name,
                     " matrix of an AllAtOnceOperator is not alive any more.");
    FRACDEAL_REQUIRE(fingerprint() == original, ExcBadInput, "The ", name,
                     " matrix has changed. Initialise the AllAtOnceOperator again, and then what "
                     "was set up from it.");
  }

} // namespace fracdeal::internal
