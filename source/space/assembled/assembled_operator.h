#pragma once

#include "space/assembled/assembled_matrix.h"
#include "space/box/coefficient_bounds.h"
#include "space/spatial_operator.h"

#include <optional>

namespace fracdeal::internal
{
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

    /// From deal.II's matrices.
    static std::shared_ptr<const AssembledOperator>
    create(const dealii::SparseMatrix<double> &stiffness,
           const dealii::SparseMatrix<double> &mass,
           const dealii::AffineConstraints<double> &constraints,
           Origin origin);

    const SpatialMatrix &stiffness() const override { return k; }
    const SpatialMatrix &mass() const override { return m; }
    ShiftedProduct shifted_product(double usual_shift) const override;
    Box box(const GridSource &grid, const Communicator &ranks) const override;
    std::unique_ptr<const BoxModel> on_box(const BoxRequest &request,
                                           const Communicator &ranks) const override;

  private:
    AssembledMatrix k;
    AssembledMatrix m;
    GridSource grid;
    std::optional<CoefficientBounds> bounds;
  };

  /// A rank's share of a matrix. All numbers are global.
  struct MatrixShare
  {
    /// For a row that this rank owns. It leaves out the zeros.
    AppendRow append_row;

    /// Entries that are to be added to the rows of its ghosts.
    std::vector<MatrixEntry> for_others = {};

    /// As in AssembledOperator::Origin.
    bool keeps_constrained_rows = false;
  };

  /// An AssembledOperator of which each rank keeps its own rows. Its local unknowns start with
  /// those of `first`, for which `reaction_sums` is this rank's share of the Origin's. `own` has
  /// the constraints of the unknowns that this rank owns, by global numbers. Collective.
  std::shared_ptr<const SpatialOperator>
  make_distributed_operator(const Partition &first,
                            const MatrixShare &stiffness,
                            const MatrixShare &mass,
                            ConstraintLines own,
                            std::vector<double> reaction_sums = {});

  /// The array of a square matrix's entries. It has the rows in order, each with its diagonal
  /// first.
  const double *values_of(const dealii::SparseMatrix<double> &matrix);

  /// A source for AssembledMatrix, which refers to the matrix.
  AppendRow rows_of(const dealii::SparseMatrix<double> &matrix);
} // namespace fracdeal::internal
