#include "time/radau_rule.h"

#include <deal.II/base/exceptions.h>

#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    /// Legendre's polynomial of degree k, for the interval [0, 1].
    long double legendre(const unsigned int k, const long double s)
    {
      long double before = 0;
      long double value = 1;
      for (unsigned int j = 0; j < k; ++j)
      {
        const long double next = ((2 * j + 1) * (2 * s - 1) * value - j * before) / (j + 1);
        before = value;
        value = next;
      }
      return value;
    }

    /// The nodes are the roots of P_p - P_(p-1). One lies between these bounds.
    long double node_between(const unsigned int p, long double low, long double high)
    {
      const auto is_positive = [p](const long double s)
      { return legendre(p, s) > legendre(p - 1, s); };
      const bool at_low = is_positive(low);
      for (int k = 0; k < 70; ++k)
        (is_positive((low + high) / 2) == at_low ? low : high) = (low + high) / 2;
      return low;
    }

    constexpr double half_turn = 3.14159265358979323846;
  } // namespace

  StageMatrix product_of(const StageMatrix &a, const StageMatrix &b)
  {
    StageMatrix c = {};
    for (std::size_t i = 0; i < c.size(); ++i)
      for (std::size_t k = 0; k < c.size(); ++k)
        for (std::size_t j = 0; j < c.size(); ++j)
          c[i][j] += a[i][k] * b[k][j];
    return c;
  }

  RadauRule::RadauRule(const unsigned int n_stages)
    : size(n_stages)
  {
    // The roots lie near those of Chebyshev's kind, sin^2((i + 1/2) angle).
    const double angle = half_turn / (2 * size - 1);
    for (unsigned int i = 0; i < size; ++i)
    {
      const long double s = i + 1 == size ? 1
                                          : node_between(size, std::pow(std::sin(i * angle), 2),
                                                         std::pow(std::sin((i + 1) * angle), 2));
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
      for (unsigned int j = 0; j < k; ++j)
        x[k][j] = -factor * x[k - 1][j];
      x[k][k] = 1;
    }
    for (unsigned int k = size; k-- > 0;)
      for (unsigned int j = 0; j < size; ++j)
        x[k][j] =
          (x[k][j] + (k + 1 < size ? slope * below[k + 1] * x[k + 1][j] : 0)) * inverse_pivots[k];
    return x;
  }

  std::vector<double> RadauRule::interpolation(const double s) const
  {
    const auto node = [&](const unsigned int i) { return i > 0 ? nodes[i - 1] : 0; };
    std::vector<double> result(size + 1, 1.);
    for (unsigned int i = 0; i <= size; ++i)
      for (unsigned int j = 0; j <= size; ++j)
        if (j != i)
          result[i] *= (s - node(j)) / (node(i) - node(j));
    return result;
  }

  std::vector<double> RadauRule::chebyshev_coefficient(const unsigned int degree) const
  {
    std::vector<double> result(size + 1);
    for (unsigned int m = 0; m <= size; ++m)
    {
      const double angle = half_turn * (m + 0.5) / (size + 1);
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
