#pragma once

#include <fracdeal/system/right_hand_side.h>

#include "solvers/march.h"
#include "solvers/shifted_solver.h"

namespace fracdeal::internal
{
  /// TimeStepper for any spatial operator: it picks a window solver, and marches with it.
  class Stepping
  {
  public:
    /// `grid` is as in BoxRequest. Collective.
    Stepping(const AllAtOnceOperator &system,
             const SpatialSettings &settings,
             const GridSource &grid = {},
             const DistributedSolver &own = {});

    const System &system() const { return *solver.system; }

    /// That of the last solve, if it was nonlinear.
    SpatialSolver spatial_solver() const { return last_for_jacobian.value_or(solver.kind()); }

    /// As march(). Data with a nonlinear term is solved by Newton's method.
    MarchReport
    solve(const RightHandSideBase &data, bool measure_residual, const StepCallback &callback);

    /// The same without gathering the steps.
    MarchReport
    solve(const RightHandSideBase &data, bool measure_residual, const LocalCallback &callback);

    /// The same for an assembled right-hand side.
    MarchReport
    solve(const SpaceTimeVector &rhs, bool measure_residual, const StepCallback &callback);

    /// `solution` may be empty, or be `rhs`.
    MarchReport solve(SpaceTimeVector &solution, const SpaceTimeVector &rhs, bool measure_residual);

  private:
    MarchReport solve(const ProblemData &data, bool measure_residual, const WindowSink &sink);

    MarchReport run(const WindowSource &source, bool measure_residual, const WindowSink &sink);

    MarchReport
    run_newton(const ProblemData &data, const WindowSource &source, const WindowSink &sink);

    std::unique_ptr<WindowSolver> make_window_solver();

    ShiftedSolver solver;
    std::optional<SpatialSolver> last_for_jacobian;
  };
} // namespace fracdeal::internal
