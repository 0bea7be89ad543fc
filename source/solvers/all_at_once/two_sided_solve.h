#pragma once

// Solves with the two-sided preconditioner until the error is within the tolerance. Where one solve
// cannot show that, it is corrected by a solve for its true residual.

#include <fracdeal/solvers/precondition_two_sided.h>

namespace fracdeal::internal
{
  /// Assembles the right-hand side again. With it, a solve in place keeps no copy.
  using Reassemble = std::function<void(SpaceTimeVector &rhs)>;

  /// As PreconditionTwoSided::solve_to_tolerance().
  IterationReport iterate_to_tolerance(const TwoSided &two_sided,
                                       SpaceTimeVector &solution,
                                       const SpaceTimeVector &rhs,
                                       const IterationSettings &settings,
                                       const Reassemble &reassemble = {});

  /// Throws ExcNotSupported, with the cause, unless the preconditioner is the inverse of the
  /// system.
  void require_exact(const TwoSided &two_sided);

  /// As SolverDirect::solve(), for a preconditioner that is exact.
  void invert_to_tolerance(const TwoSided &two_sided,
                           SpaceTimeVector &solution,
                           const SpaceTimeVector &rhs,
                           double tolerance,
                           const Reassemble &reassemble = {});

  /// deal.II's GMRES on A itself, as a yardstick. Its tolerance bounds only the residual, and the
  /// progress that it reports is that of the residual. `rhs` is used up: the background is taken
  /// out of it. Returns whether it has converged. Collective.
  bool solve_unpreconditioned(const std::shared_ptr<const System> &system,
                              SpaceTimeVector &solution,
                              SpaceTimeVector &rhs,
                              const IterationSettings &settings);
} // namespace fracdeal::internal
