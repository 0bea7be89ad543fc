#pragma once

#include "space/box/coefficient_bounds.h"
#include "space/spatial_operator.h"
#include "space/stencil/stencil_matrix.h"

namespace fracdeal::internal
{
  /// The coefficients of a problem on a box. A term that is null is absent.
  struct BoxCoefficients
  {
    /// Their ranges at the quadrature points of a discretisation of this degree, on all threads.
    CoefficientBounds bounds(const BoxNodes &nodes, unsigned int degree) const;

    /// Whether direction d has the diffusion of the one before, at the same points.
    bool repeats_diffusion(const std::size_t d, const BoxNodes &nodes) const
    {
      return d > 0 && diffusion[d] == diffusion[d - 1] && !nodes.has_differences;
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

  /// The spatial operator of Q1 elements or differences on a box with equal cells. It integrates
  /// the coefficients itself, by the quadrature that Assembler uses, and has the same entries.
  class StencilOperator : public SpatialOperator
  {
  public:
    /// It keeps none of the coefficients.
    StencilOperator(const std::shared_ptr<const BoxNodes> &nodes,
                    const BoxCoefficients &coefficients);

    const SpatialMatrix &stiffness() const override { return k; }
    const SpatialMatrix &mass() const override { return m; }
    ShiftedProduct shifted_product(double usual_shift) const override;
    Box box(const GridSource &grid, const Communicator &ranks) const override;
    std::unique_ptr<const BoxModel> on_box(const BoxRequest &request,
                                           const Communicator &ranks) const override;

  private:
    class Model;

    StencilMatrix make_stiffness(const BoxCoefficients &coefficients) const;

    StencilLayout layout;
    CoefficientBounds bounds;
    StencilMatrix k;
    StencilMatrix m;
  };
} // namespace fracdeal::internal
