#pragma once

#include "space/assembled/assembled_matrix.h"
#include "space/box/coefficient_bounds.h"
#include "space/spatial_operator.h"

#include <optional>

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

      /// Promises that the assembly has left the constrained rows as they were.
      bool keeps_constrained_rows = false;
    };

    /// The sources are those of AssembledMatrix. The constraints say which rows they have lost.
    AssembledOperator(const AppendRow &stiffness,
                      const AppendRow &mass,
                      Constraints given,
                      Origin origin);

    /// From a user's matrices that have for_row() like CsrMatrix, and no zeros.
    template <typename Source>
    AssembledOperator(const Source &stiffness, const Source &mass, Constraints given, Origin origin)
      : AssembledOperator(appending(stiffness),
                          appending(mass),
                          with_eliminated_rows(std::move(given), appending(stiffness)),
                          std::move(origin))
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
    AssembledMatrix k;
    AssembledMatrix m;
    GridSource grid;
    std::optional<CoefficientBounds> bounds;
  };

  /// The BoxModel of such matrices, which refers to the stiffness.
  std::unique_ptr<const BoxModel>
  assembled_box_model(Box box,
                      const AssembledMatrix &stiffness,
                      const AssembledMatrix &mass,
                      const std::optional<CoefficientBounds> &bounds,
                      const BoxRequest &request);

  /// The array of a square matrix's entries. It has the rows in order, each with its diagonal
  /// first.
  const double *values_of(const dealii::SparseMatrix<double> &matrix);

  /// A source for AssembledMatrix, which refers to the matrix.
  AppendRow rows_of(const dealii::SparseMatrix<double> &matrix);
} // namespace fracdeal::internal
