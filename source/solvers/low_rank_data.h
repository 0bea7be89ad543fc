#pragma once

#include "solvers/compression.h"
#include "system/problem_data.h"

namespace fracdeal::internal
{
  /// A right-hand side in factors.
  struct LowRankData
  {
    /// Compresses what is no product to this relative tolerance. It does not communicate.
    LowRankData(const ProblemData &data, double tolerance, std::size_t max_rank);

    /// The rows of the free unknowns, and a bound on the norm of what they lack.
    Factors free;
    double error = 0;

    /// z, in vectors of all unknowns.
    Factors constrained;

  private:
    void compress_boundary(const ProblemData &data, double tolerance, std::size_t max_rank);
  };
} // namespace fracdeal::internal
