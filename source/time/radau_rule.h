#pragma once

// The Runge-Kutta method Radau IIA on a step from 0 to 1. It makes u a polynomial of degree p that
// starts from the known value and meets the equation at p nodes, the stages. The last is 1. For
// u' = f that is U = u(0) + A F, where U and F hold the values at the nodes.

#include "kernels/simd_kernels.h"

#include <array>
#include <vector>

namespace fracdeal::internal
{
  /// A value for each stage, and a matrix between stages by its rows. What is not used is zero.
  using StageValues = std::array<double, kernels::block_steps>;
  using StageMatrix = std::array<StageValues, kernels::block_steps>;

  /// a + factor b.
  inline StageValues plus_multiple(StageValues a, const double factor, const StageValues &b)
  {
    for (std::size_t j = 0; j < a.size(); ++j)
      a[j] += factor * b[j];
    return a;
  }

  /// A row, or a matrix, times a matrix.
  StageValues product_of(const StageValues &row, const StageMatrix &b);
  StageMatrix product_of(const StageMatrix &a, const StageMatrix &b);

  class RadauRule
  {
  public:
    /// For 1 to kernels::block_steps stages.
    static const RadauRule &of(unsigned int n_stages);

    /// (constant + slope A)^-1 in the basis of Legendre's polynomials, where A is tridiagonal. Both
    /// numbers must not be negative. It is `to_nodes` times that times `to_legendre` at the nodes.
    StageMatrix inverse_in_legendre(double constant, double slope) const;

    /// Of a matrix that is a function of A. The Schur vectors of A serve all of those.
    kernels::SchurForm schur_form(const StageMatrix &function) const;

    /// The weights of u(0) and of the stages in u(s).
    std::vector<double> interpolation(double s) const;

    /// Likewise in the coefficient of Chebyshev's polynomial of this degree.
    std::vector<double> chebyshev_coefficient(unsigned int degree) const;

    /// Values at the nodes that the quadrature cannot tell from a jump from 0 to 1 at s.
    StageValues jump_at(double s) const;

    unsigned int size;
    StageValues nodes = {};
    StageValues weights = {};
    StageMatrix to_nodes = {};
    StageMatrix to_legendre = {};

    /// A^-1 at the nodes, and the geometric mean of the magnitudes of its eigenvalues.
    StageMatrix derivative = {};
    double rate = 1;

  private:
    explicit RadauRule(unsigned int n_stages);

    /// In that basis, A has `diagonal`, and beside it `below` and minus that above.
    StageValues diagonal = {};
    StageValues below = {};

    /// The real Schur form of A^-1 is Q U Q'. These are Q, Q' and U.
    StageMatrix rotation = {};
    StageMatrix rotation_back = {};
    StageMatrix triangle = {};
  };
} // namespace fracdeal::internal
