#pragma once

#include <fracdeal/solvers/solver_low_rank.h>

#include "solvers/low_rank_iteration.h"

namespace fracdeal::internal
{
  /// SolverLowRank for any spatial operator.
  class LowRank
  {
  public:
    using Progress = std::function<void(unsigned int rank, double residual)>;

    /// `grid` is as in BoxRequest. Collective.
    LowRank(const AllAtOnceOperator &system,
            const SpatialSettings &settings,
            unsigned int max_rank,
            Progress progress,
            const GridSource &grid = {},
            const DistributedSolver &own = {});

    SpatialSolver spatial_solver() const { return solver.kind(); }

    struct Report
    {
      unsigned int spatial_solves;
      double relative_residual;
    };

    /// As SolverLowRank::solve().
    Report solve(DistributedLowRankSolution &solution, const RightHandSideBase &data);
    Report solve(LowRankSolution &solution, const RightHandSideBase &data);

  private:
    ShiftedSolver solver;
    LowRankGoal goal;
  };
} // namespace fracdeal::internal
