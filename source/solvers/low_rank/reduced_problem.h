#pragma once

// The small problem of the low-rank solver: Y H' + T Y = G, where H = W' K W and Y has a row for
// each step.
//
// With an orthogonal Q that makes U = Q' H Q triangular, Z = Y Q solves Z U' + T Z = G Q. For a
// symmetric H, U is diagonal, and each column of Z is one solve with (lambda + T). Otherwise the
// eigenvectors of H can be nearly parallel, so U is its Schur form, and Z is found step by step.

#include "space/tall_matrix.h"
#include "space/vector_block.h"
#include "time/time_matrix.h"

namespace fracdeal::internal
{
  /// Applies T or its shifted inverses to each column.
  TallMatrix apply_to_columns(const TimeAction &action, TallMatrix columns);

  class ReducedProblem
  {
  public:
    /// Of a symmetric H, only the upper triangle is read. Throws ExcNotSupported if that has a
    /// negative eigenvalue.
    ReducedProblem(const TimeMatrix &time, kernels::DenseMatrix h, bool is_symmetric);

    TallMatrix solve(const TallMatrix &rhs) const;

    /// About the relative error that the rounding of H leaves in Y.
    double relative_rounding = 0;

  private:
    TallMatrix solve_by_steps(TallMatrix columns) const;

    /// Replaces y by (U + shift)^-1 y.
    void substitute(double shift, double *y) const;

    /// The same with the block B of a step for the shift, and a y for each stage.
    void substitute(const StageBlock &stages, VectorBlock y) const;

    /// The first row of the block of U's diagonal that has this last row.
    std::size_t first_of_pair(const std::size_t j) const
    {
      return j > 0 && triangle(j, j - 1) != 0 ? j - 1 : j;
    }

    const TimeMatrix &time;
    kernels::DenseMatrix q;

    /// The diagonal of U, and all of it if H is not symmetric.
    std::vector<double> diagonal;
    kernels::DenseMatrix triangle;
  };
} // namespace fracdeal::internal
