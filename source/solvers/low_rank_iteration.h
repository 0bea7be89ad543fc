#pragma once

// Grows the basis of the low-rank solver until the residual and then the error meet the tolerance.

#include "solvers/compression.h"
#include "solvers/shifted_solver.h"

namespace fracdeal::internal
{
  /// Shifts spread geometrically over the rates of T, as far as K has modes that fast.
  std::vector<double> shifts_for(const System &system);

  struct LowRankGoal
  {
    double tolerance;
    std::size_t max_rank;
    std::function<void(unsigned int rank, double residual)> progress;
  };

  struct LowRankOutcome
  {
    /// With the constraints applied.
    Factors solution;
    double residual = 0;
  };

  /// Throws ExcRankLimit if the tolerance is out of reach. It communicates only if space is
  /// divided.
  LowRankOutcome
  solve_in_factors(ShiftedSolver &solver, const ProblemData &data, const LowRankGoal &goal);
} // namespace fracdeal::internal
