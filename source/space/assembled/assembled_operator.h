#pragma once

#include "space/assembled/assembled_matrix.h"
#include "space/coefficient_bounds.h"
#include "space/spatial_operator.h"

namespace fracdeal::internal
{
  /// SpatialOperator::shifted_product() by the entries of the sum. It does not communicate, so the
  /// ghosts of src must have their values.
  SpatialOperator::ShiftedProduct product_with_sum(const SpatialOperator &space,
                                                   double usual_shift);

  /// The spatial operator of assembled matrices, on any mesh. It keeps a compact copy of them.
  class AssembledOperator : public SpatialOperator
  {
  public:
    /// What a caller who has assembled the matrices may know beyond their entries. Whatever is
    /// missing is read from the entries, or taken from the BoxRequest.
    struct Origin
    {
      GridSource grid = {};

      /// For a box, with the Robin terms by its faces.
      std::optional<CoefficientBounds> bounds = {};

      /// The product of the reaction and Robin terms with a vector of ones, for all unknowns. On a
      /// fine mesh the diffusion drowns their last digits.
      std::vector<double> reaction_sums = {};
    };

    /// A `Source` has for_row() like CsrMatrix. The matrices may have kept their constrained rows,
    /// or have lost them.
    template <typename Source>
    AssembledOperator(const Source &stiffness, const Source &mass, Constraints given, Origin origin)
      : SpatialOperator(with_eliminated_rows(std::move(given), stiffness))
      , k(stiffness, constraints, AssembledMatrix::Kind::stiffness, std::move(origin.reaction_sums))
      , m(mass, constraints, AssembledMatrix::Kind::mass, {})
      , grid(std::move(origin.grid))
      , bounds(origin.bounds)
    {
    }

    /// From deal.II's matrices.
    static std::shared_ptr<const AssembledOperator>
    create(const dealii::SparseMatrix<double> &stiffness,
           const dealii::SparseMatrix<double> &mass,
           const dealii::AffineConstraints<double> &constraints,
           Origin origin);

    const SpatialMatrix &stiffness() const override { return k; }
    const SpatialMatrix &mass() const override { return m; }
    ShiftedProduct shifted_product(const double usual_shift) const override
    {
      return product_with_sum(*this, usual_shift);
    }
    Box box(const GridSource &grid, const Communicator &ranks) const override;
    std::unique_ptr<const BoxModel> on_box(const BoxRequest &request,
                                           const Communicator &ranks) const override;

  private:
    /// A lumped mass matrix does not show whether it is condensed, so the stiffness decides.
    template <typename Source>
    static Constraints with_eliminated_rows(Constraints constraints, const Source &stiffness)
    {
      for (std::size_t c = 0; c < constraints.dofs.size(); ++c)
        constraints.eliminated[c] = has_only_diagonal(stiffness, constraints.dofs[c]);
      return constraints;
    }

    AssembledMatrix k;
    AssembledMatrix m;
    GridSource grid;
    std::optional<CoefficientBounds> bounds;
  };

  /// The array of a square matrix's entries. It has the rows in order, each with its diagonal
  /// first.
  const double *values_of(const dealii::SparseMatrix<double> &matrix);
} // namespace fracdeal::internal
