#pragma once

#include <fracdeal/solvers/low_rank_solution.h>

#include "solvers/spatial/shifted_solver.h"

namespace fracdeal::internal
{
  /// SolverLowRank for any spatial operator.
  class LowRank
  {
  public:
    using Progress = std::function<void(unsigned int rank, double residual)>;

    /// `grid` is as in BoxRequest. Collective.
    LowRank(const std::shared_ptr<const System> &system,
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
    Report solve(DistributedLowRankSolution &solution, const ProblemData &data);
    Report solve(LowRankSolution &solution, const ProblemData &data);

  private:
    class Iteration;

    ShiftedSolver solver;
    std::size_t max_rank;
    Progress progress;
  };
} // namespace fracdeal::internal
