#pragma once

// Inverses, exact or not, of a symmetric positive definite matrix.

#include "space/csr_matrix.h"

#include <functional>
#include <memory>

namespace fracdeal::internal
{
  using SparseInverse = std::function<void(double *dst, const double *src)>;

  /// One cycle of algebraic multigrid.
  SparseInverse make_amg(const CsrMatrix &matrix, bool higher_order);

  /// The ordering and structure of the Cholesky factor, which all shifts share.
  class Cholesky
  {
  public:
    /// Rows must be sorted.
    explicit Cholesky(const CsrMatrix &matrix);

    /// What one factorisation takes. Both are infinite if it is too large for CHOLMOD.
    double bytes() const;
    double flops() const;

    /// For a matrix with the same pattern.
    SparseInverse factorize(const CsrMatrix &matrix) const;

  private:
    struct Factor;
    std::shared_ptr<Factor> symbolic;
  };
} // namespace fracdeal::internal
