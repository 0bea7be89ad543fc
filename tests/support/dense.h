#pragma once

// Dense algebra by deal.II and LAPACK, which shares no code with the library.

#include <fracdeal/system/all_at_once_operator.h>

#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

#include <functional>

namespace fracdeal::test
{
  using Matrix = dealii::FullMatrix<double>;

  Matrix identity(std::size_t n);
  Matrix product(const Matrix &a, const Matrix &b);
  Matrix sum(const Matrix &a, const Matrix &b, double factor = 1);
  Matrix transposed(const Matrix &a);
  Matrix inverse(const Matrix &a);
  Matrix kronecker(const Matrix &a, const Matrix &b);
  Matrix dense(const dealii::SparseMatrix<double> &a);
  Matrix dense(const TimeOperator &time);

  /// f of a symmetric matrix.
  Matrix matrix_function(const Matrix &a, const std::function<double(double)> &f);

  /// The rows and columns in `kept`, each of which stands for `block` consecutive ones.
  Matrix restricted(const Matrix &a, const std::vector<std::size_t> &kept, std::size_t block = 1);

  double condition_number(const Matrix &a);

  /// The largest entry of a - b over the largest of b.
  double distance(const Matrix &a, const Matrix &b);

  /// The matrix of an operator, by its products with unit vectors.
  Matrix dense(const SpaceTimeOperator &matrix, bool transpose = false);

  /// Steps by rows. Collective.
  Matrix table(const SpaceTimeVector &vector);

  /// Seeded values in [-1, 1] that do not depend on the number of ranks.
  SpaceTimeVector random_vector(const SpaceTimeOperator &matrix, unsigned int seed);
} // namespace fracdeal::test
