#include "support/dense.h"

#include <deal.II/lac/lapack_full_matrix.h>
#include <deal.II/lac/sparse_matrix.h>

#include <random>

namespace fracdeal::test
{
  namespace
  {
    template <typename F>
    Matrix tabulate(const std::size_t rows, const std::size_t columns, const F &f)
    {
      Matrix result(rows, columns);
      for (unsigned int i = 0; i < rows; ++i)
        for (unsigned int j = 0; j < columns; ++j)
          result(i, j) = f(i, j);
      return result;
    }

    dealii::LAPACKFullMatrix<double> for_lapack(const Matrix &a)
    {
      dealii::LAPACKFullMatrix<double> result(a.m(), a.n());
      result = a;
      return result;
    }
  } // namespace

  Matrix identity(const std::size_t n)
  {
    return dealii::IdentityMatrix(n);
  }

  Matrix product(const Matrix &a, const Matrix &b)
  {
    Matrix result(a.m(), b.n());
    a.mmult(result, b);
    return result;
  }

  Matrix sum(const Matrix &a, const Matrix &b, const double factor)
  {
    return tabulate(a.m(), a.n(), [&](auto i, auto j) { return a(i, j) + factor * b(i, j); });
  }

  Matrix transposed(const Matrix &a)
  {
    return tabulate(a.n(), a.m(), [&](auto i, auto j) { return a(j, i); });
  }

  Matrix inverse(const Matrix &a)
  {
    auto result = for_lapack(a);
    result.invert();
    return tabulate(a.m(), a.n(), [&](auto i, auto j) { return result(i, j); });
  }

  Matrix kronecker(const Matrix &a, const Matrix &b)
  {
    return tabulate(a.m() * b.m(), a.n() * b.n(),
                    [&](auto i, auto j)
                    { return a(i / b.m(), j / b.n()) * b(i % b.m(), j % b.n()); });
  }

  Matrix dense(const dealii::SparseMatrix<double> &a)
  {
    Matrix result;
    result.copy_from(a);
    return result;
  }

  Matrix dense(const TimeOperator &time)
  {
    return tabulate(time.n_steps(), time.n_steps(), time);
  }

  Matrix matrix_function(const Matrix &a, const std::function<double(double)> &f)
  {
    dealii::Vector<double> values;
    Matrix vectors;
    for_lapack(a).compute_eigenvalues_symmetric(-1e300, 1e300, 0, values, vectors);
    return product(
      tabulate(a.m(), a.m(), [&](auto i, auto j) { return vectors(i, j) * f(values[j]); }),
      transposed(vectors));
  }

  Matrix restricted(const Matrix &a, const std::vector<std::size_t> &kept, const std::size_t block)
  {
    const auto source = [&](const std::size_t i) { return kept[i / block] * block + i % block; };
    return tabulate(kept.size() * block, kept.size() * block,
                    [&](auto i, auto j) { return a(source(i), source(j)); });
  }

  double condition_number(const Matrix &a)
  {
    auto matrix = for_lapack(a);
    matrix.compute_svd();
    return matrix.singular_value(0) / matrix.singular_value(a.m() - 1);
  }

  double distance(const Matrix &a, const Matrix &b)
  {
    AssertThrow(a.m() == b.m() && a.n() == b.n() && !a.empty(), dealii::ExcInternalError());
    double difference = 0;
    double size = 0;
    for (unsigned int i = 0; i < a.m(); ++i)
      for (unsigned int j = 0; j < a.n(); ++j)
      {
        const double error = std::abs(a(i, j) - b(i, j));
        difference =
          std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(difference, error);
        size = std::max(size, std::abs(b(i, j)));
      }
    return difference / (size > 0 ? size : 1);
  }

  Matrix dense(const SpaceTimeOperator &matrix, const bool transpose)
  {
    Matrix result(matrix.m(), matrix.n());
    dealii::Vector<double> unit(matrix.n());
    dealii::Vector<double> column(matrix.m());
    for (unsigned int j = 0; j < matrix.n(); ++j)
    {
      unit = 0;
      unit[j] = 1;
      if (transpose)
        matrix.Tvmult(column, unit);
      else
        matrix.vmult(column, unit);
      for (unsigned int i = 0; i < matrix.m(); ++i)
        result(i, j) = column[i];
    }
    return result;
  }

  Matrix table(const SpaceTimeVector &vector)
  {
    Matrix result(vector.n_steps(), vector.n_dofs());
    dealii::Vector<double> values;
    for (unsigned int step = 0; step < vector.n_steps(); ++step)
    {
      vector.extract_step(step, values);
      std::copy(values.begin(), values.end(), &result(step, 0));
    }
    return result;
  }

  SpaceTimeVector random_vector(const SpaceTimeOperator &matrix, const unsigned int seed)
  {
    SpaceTimeVector vector;
    matrix.initialize_vector(vector);
    std::mt19937 generator(seed);
    dealii::Vector<double> values(vector.n_dofs());
    for (unsigned int step = 0; step < vector.n_steps(); ++step)
    {
      for (double &value : values)
        value = std::uniform_real_distribution<double>(-1, 1)(generator);
      vector.set_step(step, values);
    }
    return vector;
  }
} // namespace fracdeal::test
