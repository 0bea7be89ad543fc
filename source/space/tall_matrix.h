#pragma once

// Matrices of a few long columns, on all threads. Results do not depend on the number of threads.

#include "base/communicator.h"
#include "kernels/lapack.h"

namespace fracdeal::internal
{
  using Column = std::vector<double>;
  using TallMatrix = std::vector<Column>;

  /// A' B, where each of the ranks has some of the rows.
  kernels::DenseMatrix inner_products(const TallMatrix &a,
                                      const TallMatrix &b,
                                      const Communicator &ranks = Communicator());

  /// dst += factor A C. C may have fewer rows than A has columns.
  void
  add_product(TallMatrix &dst, double factor, const TallMatrix &a, const kernels::DenseMatrix &c);

  /// A C, with columns of this length.
  TallMatrix tall_product(const TallMatrix &a, const kernels::DenseMatrix &c, std::size_t length);

  /// For each row i, a bound on row i of A V (B V)', where V are these orthonormal directions:
  /// the sum over them of |A v| times the largest entry of |B v|, or up to 2% more. A has columns
  /// of this length.
  Column envelope(const TallMatrix &a,
                  const TallMatrix &b,
                  const kernels::DenseMatrix &directions,
                  std::size_t length);

  void scale(Column &column, double factor);

  /// The matrix of these columns, filled up with zeros, or its transpose.
  kernels::DenseMatrix
  padded(const TallMatrix &columns, std::size_t length, bool transpose = false);

  /// A QR factorisation that grows by columns.
  struct OrthonormalBasis
  {
    /// Returns the coefficients of x, after taking what is new in it into the basis. A part
    /// within rounding of nothing is left out.
    Column append(Column x);

    TallMatrix vectors = {};

    /// Those among which the rows are divided.
    Communicator ranks = Communicator();
  };
} // namespace fracdeal::internal
