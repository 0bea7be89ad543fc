#include "solvers/error_budget.h"

#include "base/norm.h"
#include "base/require.h"
#include "kernels/simd_kernels.h"

namespace fracdeal::internal
{
  void Extent::add(const double *values, const std::size_t n)
  {
    if (n <= streaming_chunk)
      return kernels::simd().widen(bounds, values, n);
    std::vector<Extent> parts(divide_up(n, streaming_chunk));
    for_chunks(n, streaming_chunk,
               [&](const std::size_t begin, const std::size_t end) {
                 kernels::simd().widen(parts[begin / streaming_chunk].bounds, values + begin,
                                       end - begin);
               });
    for (const Extent &part : parts)
      add(part);
  }

  void Extent::add(const Extent &other)
  {
    bounds[0] = std::min(bounds[0], other.bounds[0]);
    bounds[1] = std::max(bounds[1], other.bounds[1]);
  }

  Extent Extent::of(const SpaceTimeVector &vector)
  {
    const VectorStorage &u = vector.implementation();
    std::vector<Extent> steps(u.is_zero ? 0 : u.steps.size());
    for_chunks(steps.size(), divide_up(streaming_chunk, u.n_dofs + 1),
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t k = begin; k < end; ++k)
                   steps[k].add(u.read()[k], u.n_dofs);
               });
    Extent all;
    for (const Extent &step : steps)
      all.add(step);
    all.bounds[0] = -u.communicator.max(-all.bounds[0]);
    all.bounds[1] = u.communicator.max(all.bounds[1]);
    return all;
  }

  void require_tolerance(const double tolerance)
  {
    FRACDEAL_REQUIRE(tolerance > 0 && tolerance < 1, ExcBadInput,
                     "The tolerance must lie between 0 and 1, but is ", tolerance, ".");
  }
} // namespace fracdeal::internal
