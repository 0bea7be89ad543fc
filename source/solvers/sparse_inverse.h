#pragma once

// Inverses, exact or not, of a sparse matrix. Its rows must be sorted, and `dst` is never `src`.

#include "space/csr_matrix.h"

#include <functional>
#include <memory>

namespace fracdeal::internal
{
  using SparseInverse = std::function<void(double *dst, const double *src)>;

  /// One cycle of algebraic multigrid.
  SparseInverse make_amg(const CsrMatrix &matrix, bool is_symmetric);

  /// A factorisation of any matrix. Throws ExcNotSupported if it is singular.
  SparseInverse make_lu(const CsrMatrix &matrix);

  /// The ordering and structure of the Cholesky factor, which all shifts share. It reads the
  /// lower triangle, and so also tells about half the cost of make_lu().
  class Cholesky
  {
  public:
    explicit Cholesky(const CsrMatrix &matrix);

    /// What one factorisation takes. Both are infinite if it is too large for CHOLMOD.
    double bytes() const;
    double flops() const;

    /// Whether the work is no more than that of so many solves by AMG.
    bool beats_amg(double n_solves) const;

    /// For a matrix with the same pattern.
    SparseInverse factorize(const CsrMatrix &matrix) const;

  private:
    struct Factor;
    std::shared_ptr<Factor> symbolic;
    std::size_t n_entries;
  };
} // namespace fracdeal::internal
