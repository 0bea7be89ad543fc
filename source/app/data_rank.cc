#include "app/data_rank.h"

#include "solvers/compression.h"

#include <cmath>

namespace fracdeal::app
{
  namespace
  {
    /// The rank of the values at up to so many points and as many steps.
    std::size_t rank_of_sample(const internal::Signal &signal,
                               const TimeMesh &mesh,
                               const std::size_t size,
                               const double tolerance)
    {
      const std::size_t n_steps = std::min<std::size_t>(size, mesh.n_steps());
      internal::Compression sample(signal.name, n_steps, tolerance, size);
      for (std::size_t k = 1; k <= n_steps; ++k)
      {
        const double time =
          mesh.time_of_step(static_cast<unsigned int>(k * mesh.n_steps() / n_steps - 1));
        internal::Column values;
        for (std::size_t i = 0; i < size; ++i)
        {
          // A value that is not finite, or would overflow, is left to the solver.
          const double place = internal::golden(i) * static_cast<double>(signal.n_points);
          const double value = signal.value_or_nan(time, static_cast<std::size_t>(place));
          values.push_back(std::abs(value) < 1e300 ? value : 0);
        }
        sample.add_step(std::move(values));
      }
      return sample.finish().space.size();
    }
  } // namespace

  bool shows_rank_above(const Model &model, const std::size_t limit, const double tolerance)
  {
    const TimeMesh &mesh = model.system().time_operator().mesh();
    for (const Datum &datum : model.signals)
    {
      if (datum.signal.is_selection ||
          std::min<std::size_t>(datum.signal.n_points, mesh.n_steps()) <= limit)
        continue;

      // The sample grows for as long as its rank keeps up with it.
      for (std::size_t size = 16;; size = std::min(2 * size, limit + limit / 4 + 8))
      {
        const std::size_t rank = rank_of_sample(datum.signal, mesh, size, tolerance);
        if (rank > limit)
          return true;
        if (4 * rank < 3 * size || size >= limit + limit / 4 + 8)
          break;
      }
    }
    return false;
  }
} // namespace fracdeal::app
