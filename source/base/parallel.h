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
  using RangeMeasure = std::function<double(std::size_t begin, std::size_t end)>;

  /// Calls f on [0, chunk), [chunk, 2 chunk), ... up to n, on all threads unless `threaded` is
  /// false. Of several exceptions, the one from the lowest range is thrown, so that messages do
  /// not depend on the number of threads.
  void for_chunks(std::size_t n, std::size_t chunk, const RangeFunction &f, bool threaded = true);

  /// Calls f(i) for each i below n, with `chunk` of them to a task.
  template <typename F>
  void for_indices(const std::size_t n, const std::size_t chunk, const F &f)
  {
    for_chunks(n, chunk,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t i = begin; i < end; ++i)
                   f(i);
               });
  }

  /// The values of f on the ranges of for_chunks().
  template <typename F>
  auto map_chunks(const std::size_t n, const std::size_t chunk, const F &f)
  {
    std::vector<decltype(f(n, n))> values(divide_up(n, chunk));
    for_chunks(n, chunk,
               [&](const std::size_t begin, const std::size_t end)
               { values[begin / chunk] = f(begin, end); });
    return values;
  }

  /// Their sum, added in an order that the threads do not change.
  double sum_chunks(std::size_t n, std::size_t chunk, const RangeMeasure &f);

  /// The largest of them and zero. A NaN wins.
  double max_chunks(std::size_t n, std::size_t chunk, const RangeMeasure &f);
} // namespace fracdeal::internal
