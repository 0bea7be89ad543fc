#pragma once

#include "space/coefficient_bounds.h"
#include "space/spatial_operator.h"
#include "space/stencil/stencil_matrix.h"

namespace fracdeal::internal
{
  /// The coefficients of a problem on a box. A term that is null is absent.
  struct BoxCoefficients
  {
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
                    Discretization discretization,
                    const BoxCoefficients &coefficients);

    const SpatialMatrix &stiffness() const override { return *k; }
    const SpatialMatrix &mass() const override { return *m; }
    ShiftedProduct shifted_product(double usual_shift) const override;
    std::unique_ptr<const BoxModel> on_box(const BoxRequest &request,
                                           const Communicator &ranks) const override;

  private:
    class Model;

    /// These set their parts of `found`.
    std::unique_ptr<const StencilMatrix> make_stiffness(const BoxCoefficients &coefficients,
                                                        CoefficientBounds &found) const;
    std::unique_ptr<const StencilMatrix> make_mass(const Field &weight,
                                                   CoefficientBounds &found) const;

    Discretization discretization;
    StencilLayout layout;
    CoefficientBounds bounds;
    std::unique_ptr<const StencilMatrix> k;
    std::unique_ptr<const StencilMatrix> m;
  };
} // namespace fracdeal::internal
