// The members of AllAtOnceOperator that read Trilinos matrices.

#include <fracdeal/system/all_at_once_operator.h>

#include "space/assembled/assembled_operator.h"
#include "system/system.h"

#include <deal.II/lac/trilinos_sparse_matrix.h>

namespace fracdeal
{
  using namespace internal;
  using TrilinosMatrix = dealii::TrilinosWrappers::SparseMatrix;

  namespace
  {
    /// The rows on this rank, by their local numbers and with global columns.
    struct LocalRows
    {
      std::size_t n_rows() const { return matrix.trilinos_matrix().NumMyRows(); }

      template <typename F>
      void for_row(const std::size_t row, const F &f) const
      {
        const Epetra_CrsMatrix &rows = matrix.trilinos_matrix();
        int n = 0;
        double *values = nullptr;
        int *columns = nullptr;
        if (rows.ExtractMyRowView(static_cast<int>(row), n, values, columns) == 0)
          for (int k = 0; k < n; ++k)
            f(static_cast<Index>(rows.GCID64(columns[k])), values[k]);
      }

      const TrilinosMatrix &matrix;
    };

    /// compress() has made the storage contiguous. A matrix without that has changed since.
    MatrixGuard::Values values_of(const TrilinosMatrix &matrix)
    {
      int *first = nullptr;
      int *columns = nullptr;
      double *values = nullptr;
      if (!matrix.trilinos_matrix().StorageOptimized() ||
          matrix.trilinos_matrix().ExtractCrsDataPointers(first, columns, values) != 0)
        return {nullptr, 0};
      return {values, matrix.trilinos_matrix().NumMyNonzeros()};
    }

    CsrMatrix gather(const TrilinosMatrix &matrix,
                     const char *name,
                     const Communicator &row_ranks,
                     const Communicator &ranks)
    {
      std::vector<MatrixEntry> entries;
      ranks.run_and_share_errors(
        [&]
        {
          FRACDEAL_REQUIRE(matrix.is_compressed() && matrix.trilinos_matrix().Filled(), ExcBadInput,
                           "The ", name,
                           " matrix is not compressed. Call compress() after assembly.");
          const LocalRows rows = {matrix};
          for (std::size_t i = 0; i < rows.n_rows(); ++i)
            rows.for_row(i,
                         [&, row = static_cast<Index>(matrix.trilinos_matrix().GRID64(
                               static_cast<int>(i)))](const Index column, const double value)
                         {
                           if (value != 0)
                             entries.push_back({row, column, value});
                         });
        });
      return CsrMatrix::from_entries(matrix.m(), row_ranks.concatenate(std::move(entries)));
    }
  } // namespace

  void AllAtOnceOperator::initialize(const TrilinosMatrix &stiffness,
                                     const TrilinosMatrix &mass,
                                     const dealii::AffineConstraints<double> &constraints,
                                     const TimeOperator &time)
  {
    initialize(stiffness, mass, constraints, time, stiffness.get_mpi_communicator());
  }

  void AllAtOnceOperator::initialize(const TrilinosMatrix &stiffness,
                                     const TrilinosMatrix &mass,
                                     const dealii::AffineConstraints<double> &constraints,
                                     const TimeOperator &time,
                                     MPI_Comm communicator)
  {
    const Communicator ranks(communicator);
    const Communicator row_ranks(stiffness.get_mpi_communicator());
    require_square({stiffness.m(), stiffness.n()}, {mass.m(), mass.n()}, ranks);
    FRACDEAL_REQUIRE(row_ranks.same_ranks(Communicator(mass.get_mpi_communicator())) &&
                       (row_ranks.size() == 1 || row_ranks.same_ranks(ranks)),
                     ExcBadInput,
                     "Distributed matrices must live on the ranks that share the steps.");

    std::vector<Range> owned;
    for (const auto &[begin, end] :
         VectorView(nullptr, 0, 0, stiffness.locally_owned_range_indices(), true).intervals)
      owned.push_back({begin, end});
    const CsrMatrix k = gather(stiffness, "stiffness", row_ranks, ranks);
    const CsrMatrix m = gather(mass, "mass", row_ranks, ranks);
    std::optional<Constraints> all;
    const auto read_constraints = [&] { all.emplace(constraints, k.n_rows(), row_ranks, owned); };
    if (row_ranks.size() > 1)
      read_constraints();
    else
      ranks.run_and_share_errors(read_constraints);

    std::shared_ptr<System> made;
    ranks.run_and_share_errors(
      [&]
      {
        made = std::make_shared<System>(
          std::make_shared<AssembledOperator>(k, m, std::move(*all), AssembledOperator::Origin()),
          time, ranks);
        made->guards.emplace_back(stiffness, "stiffness",
                                  [&stiffness] { return values_of(stiffness); });
        made->guards.emplace_back(mass, "mass", [&mass] { return values_of(mass); });
      });
    if (row_ranks.size() > 1)
      made->flat_rows = owned;
    made->require_agreement();
    adopt(std::move(made));
  }
} // namespace fracdeal
