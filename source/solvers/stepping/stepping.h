#pragma once

#include "solvers/spatial/shifted_solver.h"
#include "solvers/stepping/march.h"

namespace fracdeal::internal
{
  /// The quickest for a linear problem with this solver in space, which must outlive it.
  std::unique_ptr<WindowSolver> window_solver_for(ShiftedSolver &solver);

  /// TimeStepper for any spatial operator: it picks a window solver, and marches with it.
  class Stepping
  {
  public:
    /// `grid` is as in BoxRequest. Collective.
    Stepping(std::shared_ptr<const System> system,
             const SpatialSettings &settings,
             const GridSource &grid = {},
             const DistributedSolver &own = {});

    const System &system() const { return *solver.system; }

    /// That of the last solve, if it was nonlinear.
    SpatialSolver spatial_solver() const { return last_for_jacobian.value_or(solver.kind()); }

    /// As march(). Data with a nonlinear term is solved by Newton's method.
    MarchReport solve(const ProblemData &given, bool measure_residual, const WindowSink &sink);

    /// The same for any right-hand sides of a linear problem.
    MarchReport solve(const WindowSource &source,
                      bool measure_residual,
                      const WindowSink &sink,
                      const ProblemData *data = nullptr);

    /// `solution` may be empty, or be `rhs`.
    MarchReport solve(SpaceTimeVector &solution, const SpaceTimeVector &rhs, bool measure_residual);

  private:
    ShiftedSolver solver;
    std::optional<SpatialSolver> last_for_jacobian;
  };
} // namespace fracdeal::internal
