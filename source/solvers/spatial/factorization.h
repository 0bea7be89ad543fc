#pragma once

#include "solvers/spatial/sparse_inverse.h"

namespace fracdeal::internal
{
  /// An order of the unknowns that limits the fill of sparse factors. It depends only on the
  /// pattern, and tells what a factorisation takes before any is done. Several threads may use it.
  /// All matrices must have sorted rows.
  class Ordering
  {
  public:
    /// It reads the lower triangle.
    explicit Ordering(const CsrMatrix &matrix);

    /// Whether a matrix has the same pattern.
    bool fits(const CsrMatrix &matrix) const;

    /// L L' by CHOLMOD, for a matrix with the same pattern. The flag is as in make_inverses().
    SparseInverse cholesky(const CsrMatrix &matrix, bool for_many_solves) const;

    /// L U by UMFPACK, for any matrix of this size. It costs about twice as much.
    SparseInverse lu(const CsrMatrix &matrix) const;

    /// Of L, and of finding it. Both are infinite if it is too large for CHOLMOD.
    double bytes = std::numeric_limits<double>::infinity();
    double operations_per_entry = std::numeric_limits<double>::infinity();

  private:
    struct Factor;
    std::shared_ptr<Factor> symbolic;
    std::size_t checksum;
  };
} // namespace fracdeal::internal
