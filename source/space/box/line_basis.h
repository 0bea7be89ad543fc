#pragma once

// On a box with constant coefficients, K and M are sums of Kronecker products of 1D matrices. So
// the products of the 1D eigenvectors, K_1 v = lambda M_1 v, diagonalise both. This finds those of
// one direction.

#include "kernels/line_transform.h"
#include "space/box/tensor_matrix.h"

#include <cmath>

namespace fracdeal::internal
{
  /// The most unknowns in a direction without a fast transform. Its eigenvectors then take about a
  /// minute, and grow with the cube.
  constexpr std::size_t largest_dense = 4200;

  /// The size up to which they cost less than a sparse factorisation of the whole problem.
  inline std::size_t cheap_dense(const double n_dofs)
  {
    return std::min(largest_dense, 100 + static_cast<std::size_t>(std::cbrt(1000 * n_dofs)));
  }

  /// The modes of one direction: vectors v_k that diagonalise its stiffness and its mass.
  struct LineBasis
  {
    /// The single mode of a direction that the box does not have.
    LineBasis() = default;

    /// Sines and cosines on a uniform grid of degree 1 without Robin terms. Elsewhere the
    /// generalised eigenvectors, for the kind of mass that the stiffness has, unless there would be
    /// more than `dense_limit`.
    LineBasis(const ConstantProblem &problem, std::size_t direction, std::size_t dense_limit);

    /// The rows of this matrix are the modes.
    kernels::LineTransform transform;

    /// v_k' A v_k for the 1D operator, and for the consistent and the lumped mass.
    std::vector<double> stiffness = {0};
    std::array<std::vector<double>, 2> mass = {{{1}, {1}}};

    /// Whether the modes diagonalise both kinds of mass.
    bool trigonometric = true;

    /// v_k' v_k if the modes are orthogonal to each other, else empty.
    std::vector<double> squared_norms;

  private:
    void make_trigonometric(const Axis &axis, double diffusion);
    void make_dense(const ConstantProblem &problem, std::size_t direction);
  };
} // namespace fracdeal::internal
