#include "time/radau_rule.h"

#include "kernels/lapack.h"

#include <deal.II/base/polynomial.h>

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    /// Legendre's polynomial of degree k, for the interval [0, 1].
    long double legendre(const unsigned int k, const long double s)
    {
      return dealii::Polynomials::jacobi_polynomial_value(k, 0, 0, s);
    }
  } // namespace

  StageValues product_of(const StageValues &row, const StageMatrix &b)
  {
    StageValues sum = {};
    for (std::size_t k = 0; k < row.size(); ++k)
      sum = plus_multiple(sum, row[k], b[k]);
    return sum;
  }

  StageMatrix product_of(const StageMatrix &a, const StageMatrix &b)
  {
    StageMatrix c;
    for (std::size_t i = 0; i < c.size(); ++i)
      c[i] = product_of(a[i], b);
    return c;
  }

  RadauRule::RadauRule(const unsigned int n_stages)
    : size(n_stages)
  {
    // The nodes before the last are the roots of a polynomial of Jacobi's.
    const auto inner = dealii::Polynomials::jacobi_polynomial_roots<long double>(size - 1, 1, 0);
    for (unsigned int i = 0; i < size; ++i)
    {
      const long double s = i + 1 < size ? inner[i] : 1;
      nodes[i] = static_cast<double>(s);
      const long double weight = s / std::pow(size * legendre(size - 1, s), 2);
      weights[i] = static_cast<double>(weight);
      for (unsigned int k = 0; k < size; ++k)
      {
        const long double value = std::sqrt(2.L * k + 1) * legendre(k, s);
        to_nodes[i][k] = static_cast<double>(value);
        to_legendre[k][i] = static_cast<double>(weight * value);
      }
      below[i] = i > 0 ? 0.5 / std::sqrt(4. * i * i - 1) : 0;

      // The determinant of A is (p - 1)! / (2 p - 1)!.
      rate *= std::pow(size + i, 1. / size);
    }
    diagonal[0] = 0.5;
    diagonal[size - 1] += 1. / (4 * size - 2);
    derivative = product_of(to_nodes, product_of(inverse_in_legendre(0, 1), to_legendre));

    kernels::DenseMatrix u(size, size);
    for (unsigned int i = 0; i < size; ++i)
      for (unsigned int j = 0; j < size; ++j)
        u(i, j) = derivative[i][j];
    const kernels::DenseMatrix q = kernels::schur_form(u);
    for (unsigned int i = 0; i < size; ++i)
      for (unsigned int j = 0; j < size; ++j)
      {
        rotation[i][j] = rotation_back[j][i] = q(i, j);
        triangle[i][j] = u(i, j);
      }
  }

  const RadauRule &RadauRule::of(const unsigned int n_stages)
  {
    static const RadauRule rules[] = {RadauRule(1), RadauRule(2), RadauRule(3), RadauRule(4),
                                      RadauRule(5), RadauRule(6), RadauRule(7), RadauRule(8)};
    AssertIndexRange(n_stages - 1, std::size(rules));
    return rules[n_stages - 1];
  }

  StageMatrix RadauRule::inverse_in_legendre(const double constant, const double slope) const
  {
    // Elimination needs no pivoting, as each pivot is a sum of positive terms.
    StageMatrix x = {};
    StageValues inverse_pivots = {};
    for (unsigned int k = 0; k < size; ++k)
    {
      const double factor = k > 0 ? slope * below[k] * inverse_pivots[k - 1] : 0;
      inverse_pivots[k] = 1 / (constant + slope * (diagonal[k] + below[k] * factor));
      if (k > 0)
        x[k] = plus_multiple({}, -factor, x[k - 1]);
      x[k][k] = 1;
    }
    for (unsigned int k = size; k-- > 0;)
    {
      if (k + 1 < size)
        x[k] = plus_multiple(x[k], slope * below[k + 1], x[k + 1]);
      x[k] = plus_multiple({}, inverse_pivots[k], x[k]);
    }
    return x;
  }

  kernels::SchurForm RadauRule::schur_form(const StageMatrix &function) const
  {
    const StageMatrix u = product_of(rotation_back, product_of(function, rotation));
    kernels::SchurForm form = {};
    for (unsigned int i = 0; i < size; ++i)
    {
      std::copy(rotation[i].begin(), rotation[i].end(), form.rotation[i]);
      std::copy(u[i].begin() + i, u[i].end(), form.triangle[i] + i);
      if (i == 0 || triangle[i][i - 1] == 0)
        continue;

      // But for rounding, the block of a pair is a number plus a multiple of that of A^-1.
      const double upper = triangle[i - 1][i];
      const double lower = triangle[i][i - 1];
      const double multiple = (u[i - 1][i] - u[i][i - 1]) / (upper - lower);
      form.triangle[i - 1][i - 1] = form.triangle[i][i] = (u[i - 1][i - 1] + u[i][i]) / 2;
      form.triangle[i - 1][i] = multiple * upper;
      form.triangle[i][i - 1] = multiple * lower;
    }
    return form;
  }

  std::vector<double> RadauRule::interpolation(const double s) const
  {
    std::vector<double> result(size + 1);
    for (unsigned int i = 0; i <= size; ++i)
    {
      // Lagrange's polynomial vanishes at the other nodes, and for a stage at 0.
      const double own = i > 0 ? nodes[i - 1] : 0;
      double numerator = i > 0 ? s : 1;
      double denominator = i > 0 ? own : 1;
      for (unsigned int j = 0; j < size; ++j)
        if (j + 1 != i)
        {
          numerator *= s - nodes[j];
          denominator *= own - nodes[j];
        }
      result[i] = numerator / denominator;
    }
    return result;
  }

  std::vector<double> RadauRule::chebyshev_coefficient(const unsigned int degree) const
  {
    std::vector<double> result(size + 1);
    for (unsigned int m = 0; m <= size; ++m)
    {
      const double angle = dealii::numbers::PI * (m + 0.5) / (size + 1);
      const std::vector<double> value = interpolation((1 + std::cos(angle)) / 2);
      for (unsigned int i = 0; i <= size; ++i)
        result[i] += 2. / (size + 1) * std::cos(degree * angle) * value[i];
    }
    return result;
  }

  StageValues RadauRule::jump_at(const double s) const
  {
    // The projection on Legendre's polynomials, whose integrals over [s, 1] are known.
    StageValues values = {};
    for (unsigned int k = 0; k < size; ++k)
    {
      const auto integral = static_cast<double>(
        k == 0 ? 1 - s : (legendre(k - 1, s) - legendre(k + 1, s)) / (2 * std::sqrt(2. * k + 1)));
      for (unsigned int i = 0; i < size; ++i)
        values[i] += to_nodes[i][k] * integral;
    }
    return values;
  }
} // namespace fracdeal::internal
