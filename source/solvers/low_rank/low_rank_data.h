#pragma once

// The factors B and C of the right-hand side B C' that the low-rank solver works on. The solution
// is split into a known part, which holds the boundary values and the background, and a part that
// is zero at the constrained unknowns. B C' belongs to the latter.

#include "solvers/low_rank/compression.h"
#include "system/problem_data.h"

namespace fracdeal::internal
{
  /// A right-hand side in factors, with its background taken out.
  struct LowRankData
  {
    /// Compresses what is no product to this relative tolerance. It communicates only if space is
    /// divided.
    LowRankData(const ProblemData &data, double tolerance, std::size_t max_rank);

    /// The rows of the free unknowns, and a bound on the norm of what they lack.
    Factors free;
    double error = 0;

    /// Bounds for any step: on what each row lacks of its loads, or nothing, and on the error of
    /// the boundary values.
    Column load_errors;
    double boundary_error = 0;

    /// The norm that `free` had with the background, or zero if there is none.
    double original_norm = 0;

    /// What the solution has beside that for `free`: the boundary values, and the background at the
    /// free unknowns.
    Factors known;

  private:
    void compress_loads(const ProblemData &data, double tolerance, std::size_t max_rank);
    void compress_boundary(const ProblemData &data, double tolerance, std::size_t max_rank);
    void add_points(const ProblemData &data, std::size_t max_rank);
  };
} // namespace fracdeal::internal
