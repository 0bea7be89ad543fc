#include "solvers/error_budget.h"

#include "base/norm.h"
#include "base/parallel.h"
#include "base/require.h"

namespace fracdeal::internal
{
  Extent extent_of(const SpaceTimeVector &vector)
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
    return all.over(u.communicator);
  }

  void require_tolerance(const double tolerance)
  {
    FRACDEAL_REQUIRE(tolerance > 0 && tolerance < 1, ExcBadInput,
                     "The tolerance must lie between 0 and 1, but is ", tolerance, ".");
  }
} // namespace fracdeal::internal
