#include "base/parallel.h"

#include <fracdeal/base/compatibility.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/parallel.h>
#include <deal.II/base/thread_management.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <numeric>

namespace fracdeal::internal
{
  namespace
  {
    /// Has deal.II's threads call `work` on parts of [0, n). It must not throw.
    void run_on_pool(const std::size_t n, const RangeFunction &work)
    {
      if (has_threaded_loops)
        return dealii::parallel::apply_to_subranges(std::size_t{0}, n, std::cref(work), 1);
      const std::size_t n_parts = std::min<std::size_t>(n, n_threads());
      dealii::Threads::TaskGroup<void> others;
      for (std::size_t k = 1; k < n_parts; ++k)
        others +=
          dealii::Threads::new_task([&, k] { work(k * n / n_parts, (k + 1) * n / n_parts); });
      work(0, n / n_parts);
      others.join_all();
    }
  } // namespace

  unsigned int n_threads()
  {
    return std::max(dealii::MultithreadInfo::n_threads(), 1U);
  }

  void for_chunks(const std::size_t n,
                  const std::size_t chunk,
                  const RangeFunction &f,
                  const bool threaded)
  {
    if (!threaded || n <= chunk || n_threads() == 1)
    {
      for (std::size_t begin = 0; begin < n; begin += chunk)
        f(begin, std::min(n, begin + chunk));
      return;
    }

    std::mutex mutex;
    std::atomic<std::size_t> failed_at = n;
    std::exception_ptr failure;
    const auto work = [&](const std::size_t first, const std::size_t end)
    {
      for (std::size_t begin = first * chunk; begin < end * chunk && begin < failed_at;
           begin += chunk)
        try
        {
          f(begin, std::min(n, begin + chunk));
        }
        catch (...)
        {
          const std::lock_guard<std::mutex> lock(mutex);
          if (begin < failed_at)
          {
            failed_at = begin;
            failure = std::current_exception();
          }
        }
    };
    run_on_pool(divide_up(n, chunk), std::cref(work));
    if (failure)
      std::rethrow_exception(failure);
  }

  double sum_chunks(const std::size_t n, const std::size_t chunk, const RangeMeasure &f)
  {
    const std::vector<double> values = map_chunks(n, chunk, f);
    return static_cast<double>(std::accumulate(values.begin(), values.end(), 0.0L));
  }

  double max_chunks(const std::size_t n, const std::size_t chunk, const RangeMeasure &f)
  {
    double largest = 0;
    for (const double value : map_chunks(n, chunk, f))
      if (value > largest || std::isnan(value))
        largest = value;
    return largest;
  }
} // namespace fracdeal::internal
