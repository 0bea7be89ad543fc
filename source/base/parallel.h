#pragma once

// Loops on deal.II's thread pool, which DEAL_II_NUM_THREADS and MultithreadInfo limit.

#include <cstddef>
#include <functional>
#include <vector>

namespace fracdeal::internal
{
  unsigned int n_threads();

  constexpr std::size_t divide_up(const std::size_t n, const std::size_t d)
  {
    return (n + d - 1) / d;
  }
  constexpr std::size_t round_up(const std::size_t n, const std::size_t d)
  {
    return divide_up(n, d) * d;
  }

  using RangeFunction = std::function<void(std::size_t begin, std::size_t end)>;

  /// Calls f on [0, chunk), [chunk, 2 chunk), ... up to n, on all threads unless `threaded` is
  /// false. Of several exceptions, the one from the lowest range is thrown, so that messages do
  /// not depend on the number of threads.
  void for_chunks(std::size_t n, std::size_t chunk, const RangeFunction &f, bool threaded = true);

  /// The values of f on the same ranges.
  std::vector<double> map_chunks(std::size_t n,
                                 std::size_t chunk,
                                 const std::function<double(std::size_t, std::size_t)> &f);

  /// The sum of f over the same ranges, added in an order that the threads do not change.
  double sum_chunks(std::size_t n,
                    std::size_t chunk,
                    const std::function<double(std::size_t, std::size_t)> &f);

  /// The largest of zero and the values of f. A NaN wins.
  double max_chunks(std::size_t n,
                    std::size_t chunk,
                    const std::function<double(std::size_t, std::size_t)> &f);
} // namespace fracdeal::internal
