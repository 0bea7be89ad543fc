#pragma once

#include "space/box/coefficient_bounds.h"
#include "space/stencil/tensor_rule.h"

namespace fracdeal::internal
{
  /// The coefficients of a problem on a box. A term that is null is absent.
  struct BoxCoefficients
  {
    /// Their ranges at the quadrature points of a discretisation of this degree, on all threads.
    CoefficientBounds
    bounds(const BoxNodes &nodes, Discretization discretization, unsigned int degree) const;

    /// Whether direction d has the diffusion of the one before, at the same points.
    bool repeats_diffusion(const std::size_t d, const Discretization discretization) const
    {
      return d > 0 && diffusion[d] == diffusion[d - 1] &&
             discretization == Discretization::finite_elements;
    }

    /// For each direction.
    std::array<FieldPointer, 3> diffusion = {};
    FieldPointer reaction = {};

    /// By direction and side, on faces that are neither Dirichlet nor periodic.
    FieldPointer robin[3][2] = {};

    /// The weight of the mass, which is never null.
    FieldPointer mass = constant_field(1);

    /// The values that the constraints hold on the Dirichlet faces.
    FieldPointer dirichlet_value = {};
  };
} // namespace fracdeal::internal
