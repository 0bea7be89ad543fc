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
             const GridSource &grid = {});

    SpatialSolver spatial_solver() const { return solver.kind(); }

    /// As march().
    MarchReport
    solve(const RightHandSideBase &data, bool measure_residual, const StepCallback &callback);

  private:
    std::unique_ptr<WindowSolver> make_window_solver();

    ShiftedSolver solver;
  };
} // namespace fracdeal::internal
