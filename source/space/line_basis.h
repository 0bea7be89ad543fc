#pragma once

#include "kernels/line_transform.h"
#include "space/tensor_matrix.h"

namespace fracdeal::internal
{
  /// The modes of one direction: vectors v_k that diagonalise its stiffness and its mass.
  struct LineBasis
  {
    /// The single mode of a direction that the box does not have.
    LineBasis() = default;

    /// Sines and cosines on a uniform grid of degree 1 without Robin terms. Elsewhere the
    /// generalised eigenvectors, for the kind of mass that `coefficients` has.
    LineBasis(const Axis &axis,
              const LineMatrices &matrices,
              const TensorCoefficients &coefficients,
              std::size_t direction);

    /// The rows of this matrix are the modes.
    kernels::LineTransform transform;

    /// v_k' A v_k for the 1D operator, and for the consistent and the lumped mass.
    std::vector<double> stiffness = {0};
    std::vector<double> mass[2] = {{1}, {1}};

    /// Whether the modes diagonalise both kinds of mass.
    bool trigonometric = true;

    /// v_k' v_k if the modes are orthogonal to each other, else empty.
    std::vector<double> squared_norms;

  private:
    void make_trigonometric(const Axis &axis, double diffusion);
    void make_dense(const Axis &axis,
                    const LineMatrices &matrices,
                    const TensorCoefficients &coefficients,
                    std::size_t direction);
  };
} // namespace fracdeal::internal
