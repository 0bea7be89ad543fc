#pragma once

#include <fracdeal/solvers/precondition_two_sided.h>

namespace fracdeal::internal
{
  /// deal.II's GMRES on A itself, as a yardstick. Its tolerance bounds only the residual, and the
  /// progress that it reports is that of the residual. `rhs` is used up: the background is taken
  /// out of it. Returns whether it has converged. Collective.
  bool solve_unpreconditioned(const std::shared_ptr<const System> &system,
                              SpaceTimeVector &solution,
                              SpaceTimeVector &rhs,
                              const IterationSettings &settings);
} // namespace fracdeal::internal
