#pragma once

#include "space/spatial_operator.h"
#include "space/stencil/box_coefficients.h"
#include "space/stencil/stencil_matrix.h"

namespace fracdeal::internal
{
  /// The spatial operator of Q1 elements or differences on a box with equal cells. It integrates
  /// the coefficients itself, by the quadrature that Assembler uses, and has the same entries.
  class StencilOperator : public SpatialOperator
  {
  public:
    /// It keeps none of the coefficients.
    StencilOperator(const std::shared_ptr<const BoxNodes> &nodes,
                    Discretization discretization,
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

    Discretization discretization;
    StencilLayout layout;
    CoefficientBounds bounds;
    StencilMatrix k;
    StencilMatrix m;
  };
} // namespace fracdeal::internal
