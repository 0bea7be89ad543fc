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
    /// The rows on this rank, by global numbers and without their zeros.
    AppendRow stored_rows(const TrilinosMatrix &matrix)
    {
      return [&rows = matrix.trilinos_matrix()](const std::size_t row, MatrixRow &entries)
      {
        int n = 0;
        double *values = nullptr;
        int *columns = nullptr;
        if (rows.ExtractMyRowView(
              rows.LRID(static_cast<dealii::TrilinosWrappers::types::int_type>(row)), n, values,
              columns) == 0)
          for (int k = 0; k < n; ++k)
            if (values[k] != 0)
              entries.emplace_back(static_cast<Index>(rows.GCID64(columns[k])), values[k]);
      };
    }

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

    std::vector<Range> rows_of(const TrilinosMatrix &matrix)
    {
      std::vector<Range> owned;
      for (const auto &[begin, end] :
           VectorView(nullptr, 0, 0, matrix.locally_owned_range_indices(), true).intervals)
        owned.push_back({begin, end});
      return owned;
    }

    void require_compressed(const TrilinosMatrix &matrix, const char *name)
    {
      FRACDEAL_REQUIRE(matrix.is_compressed() && matrix.trilinos_matrix().Filled(), ExcBadInput,
                       "The ", name, " matrix is not compressed. Call compress() after assembly.");
    }

    /// The entries of this rank in the rows for which `is_wanted` holds.
    std::vector<MatrixEntry> entries_of(const TrilinosMatrix &matrix,
                                        const std::function<bool(Index)> &is_wanted)
    {
      const AppendRow append = stored_rows(matrix);
      std::vector<MatrixEntry> entries;
      MatrixRow found;
      for (const Range &rows : rows_of(matrix))
        for (auto row = static_cast<Index>(rows.begin); row < rows.end; ++row)
          if (is_wanted(row))
          {
            found.clear();
            append(row, found);
            for (const auto &[column, value] : found)
              entries.push_back({row, column, value});
          }
      return entries;
    }

    /// The rows of all ranks. Collective.
    AppendRow gathered_rows(const TrilinosMatrix &matrix, const Communicator &ranks)
    {
      const auto whole = std::make_shared<const CsrMatrix>(
        CsrMatrix::gather(matrix.m(), entries_of(matrix, [](Index) { return true; }), ranks));
      return [whole](const std::size_t row, MatrixRow &entries)
      { whole->append_row(row, entries); };
    }

    std::shared_ptr<const SpatialOperator>
    whole_operator(const AppendRow &k, const AppendRow &m, Constraints constraints)
    {
      return std::make_shared<AssembledOperator>(
        k, m, with_eliminated_rows(std::move(constraints), k), AssembledOperator::Origin());
    }

    std::shared_ptr<System> divided_system(const TrilinosMatrix &stiffness,
                                           const TrilinosMatrix &mass,
                                           const ConstraintLines &own,
                                           const TimeOperator &time,
                                           const Communicator &ranks)
    {
      // The mass matrix may be divided in another way than the stiffness, which sets the partition.
      const PartitionPointer rows = divide_unknowns(ranks, stiffness.m(), rows_of(stiffness));
      const MatrixShare of_mass = {
        stored_rows(mass), entries_of(mass, [&](const Index row) { return !rows->owns(row); })};
      std::vector<Index> elsewhere;
      for (const MatrixEntry &entry : of_mass.for_others)
        elsewhere.push_back(entry.row);
      auto made =
        std::make_shared<System>(make_distributed_operator(*rows->with_more_ghosts(elsewhere),
                                                           {stored_rows(stiffness)}, of_mass, own),
                                 time, ranks);
      made->flat_rows = rows->owned;
      made->gather_space = [&stiffness, &mass, own, ranks]
      {
        const AppendRow k = gathered_rows(stiffness, ranks);
        const AppendRow m = gathered_rows(mass, ranks);
        return whole_operator(
          k, m, {stiffness.m(), {ranks.concatenate(own.lines), ranks.concatenate(own.weights)}});
      };
      return made;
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

    std::shared_ptr<System> made;
    ranks.run_and_share_errors(
      [&]
      {
        require_compressed(stiffness, "stiffness");
        require_compressed(mass, "mass");
        const ConstraintLines own =
          ConstraintLines::read(constraints, stiffness.m(), rows_of(stiffness));
        if (row_ranks.size() > 1)
          made = divided_system(stiffness, mass, own, time, ranks);
        else
          made = std::make_shared<System>(
            whole_operator(stored_rows(stiffness), stored_rows(mass), {stiffness.m(), own}), time,
            ranks);
        made->guards.emplace_back(stiffness, "stiffness",
                                  [&stiffness] { return values_of(stiffness); });
        made->guards.emplace_back(mass, "mass", [&mass] { return values_of(mass); });
      });
    made->require_agreement();
    adopt(std::move(made));
  }
} // namespace fracdeal
