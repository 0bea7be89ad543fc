#pragma once

// The few dense factorisations of the set-up phase. Failures throw std::runtime_error.
//
// dealii::LAPACKFullMatrix has no least squares (dgelsy), no Schur form (dgees), and no divide and
// conquer for A v = lambda B v (dsygvd).

#include <cstddef>
#include <vector>

namespace fracdeal::kernels
{
  /// A matrix stored by columns.
  struct DenseMatrix
  {
    DenseMatrix(const std::size_t rows = 0, const std::size_t columns = 0)
      : rows(rows)
      , columns(columns)
      , values(rows * columns)
    {
    }

    double &operator()(const std::size_t i, const std::size_t j) { return values[j * rows + i]; }
    double operator()(const std::size_t i, const std::size_t j) const
    {
      return values[j * rows + i];
    }

    std::size_t rows;
    std::size_t columns;
    std::vector<double> values;
  };

  /// A B, or A' B.
  DenseMatrix product(const DenseMatrix &a, const DenseMatrix &b, bool transpose_a = false);

  /// Returns the eigenvalues of a symmetric matrix, ascending, and leaves the eigenvectors in it.
  std::vector<double> symmetric_eigenpairs(DenseMatrix &a);

  /// Likewise for A v = lambda B v with V' B V = I.
  std::vector<double> symmetric_eigenpairs(DenseMatrix &a, DenseMatrix b);

  /// Returns the singular values, descending, and leaves as many left singular vectors in the
  /// first columns.
  std::vector<double> singular_pairs(DenseMatrix &a);

  /// Leaves U of the real Schur form A = Q U Q' in the matrix, and returns the orthogonal Q. U is
  /// upper triangular, but for a 2 x 2 block on its diagonal for each pair of complex eigenvalues.
  DenseMatrix schur_form(DenseMatrix &a);

  /// The x that minimises |A x - b|, with one step of refinement. The columns are scaled to equal
  /// length, and singular values below `cutoff` times the largest count as zero.
  std::vector<double> least_squares(DenseMatrix a, const std::vector<double> &b, double cutoff);
} // namespace fracdeal::kernels
