// An approximate inverse of K + shift M by Trilinos's algebraic multigrid, for problems whose
// factorisation would be too large or too slow. It serves as the preconditioner of CG or GMRES.
// Each rank copies the rows that it owns to Trilinos.

#include "solvers/spatial/sparse_inverse.h"

#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/vector.h>

#include <mutex>

namespace fracdeal::internal
{
  namespace
  {
    /// ML has global state, and calls MPI even on one rank, so threads take turns with it. Several
    /// ranks take no lock, as they could get it in different orders. A thread that waits on the
    /// pool may run a task that asks for it again.
    std::unique_lock<std::recursive_mutex> take_turn(const Communicator &ranks)
    {
      static std::recursive_mutex mutex;
      return ranks.size() == 1 ? std::unique_lock(mutex) : std::unique_lock(mutex, std::defer_lock);
    }

    /// Whether the mass outweighs the diffusion on the coarsest level, which has up to 2000
    /// unknowns. A row's sum over its diagonal tells that, and grows with the square of the cells'
    /// size.
    bool mass_rules_coarse_level(const CsrMatrix &rows, const Partition &partition)
    {
      double least = 1;
      for (std::size_t row = 0; row < rows.n_rows(); ++row)
      {
        double sum = 0;
        rows.for_row(row, [&](Index, const double value) { sum += value; });
        least = std::min(least, sum / std::abs(rows(row, partition.global(row))));
      }
      return partition.ranks.min(least) >
             std::pow(2000 / static_cast<double>(partition.n_global), 2. / 3);
    }
  } // namespace

  SparseInverse make_amg(CsrMatrix local, const bool is_symmetric, const Partition &partition)
  {
    using Amg = dealii::TrilinosWrappers::PreconditionAMG;

    // The cycle refers to the matrix, so the returned function keeps both alive.
    struct State
    {
      State(const dealii::IndexSet &owned,
            MPI_Comm communicator,
            const std::vector<unsigned int> &lengths)
        : matrix(owned, communicator, lengths)
        , in(owned.n_elements())
        , out(in.size())
      {
      }

      dealii::TrilinosWrappers::SparseMatrix matrix;
      Amg amg;
      dealii::Vector<double> in;
      dealii::Vector<double> out;
    };

    const Communicator &ranks = partition.ranks;
    CsrMatrix matrix = own_rows(std::move(local), partition);
    const auto n = static_cast<Index>(matrix.n_rows());
    dealii::IndexSet owned(static_cast<Index>(partition.n_global));
    for (const Range &range : partition.owned)
      owned.add_range(static_cast<Index>(range.begin), static_cast<Index>(range.end));
    std::vector<unsigned int> lengths(n);
    for (Index row = 0; row < n; ++row)
      lengths[row] = static_cast<unsigned int>(matrix.row(row).size);
    const bool is_mass_like = mass_rules_coarse_level(matrix, partition);
    const double n_entries = ranks.sum(static_cast<double>(matrix.n_entries()));
    const auto destroy = [ranks](const State *unused)
    {
      const auto turn = take_turn(ranks);
      delete unused;
    };
    const auto turn_to_build = take_turn(ranks);
    const std::shared_ptr<State> state(new State(owned, ranks.get(), lengths), destroy);
    std::vector<dealii::types::global_dof_index> columns;
    for (Index row = 0; row < n; ++row)
    {
      const CsrMatrix::RowView entries = matrix.row(row);
      columns.assign(entries.columns, entries.columns + entries.size);
      state->matrix.set(partition.global(row), lengths[row], columns.data(), entries.values, false);
    }
    matrix = {};
    ranks.check_for_errors();
    state->matrix.compress(dealii::VectorOperation::insert);

    // The threshold keeps aggregates from crossing a jump in the coefficient.
    Amg::AdditionalData settings;
    settings.aggregation_threshold = 0.02;

    // No element of degree 1 has more than 27 entries in a row.
    settings.higher_order_elements = n_entries > 27 * static_cast<double>(partition.n_global);

    // The default smoother needs real eigenvalues.
    settings.elliptic = is_symmetric;
    if (!is_symmetric)
      settings.smoother_type = "ILU";

    // After a short step with a lumped mass, coarsening finds no strong couplings and stops early.
    // The usual direct solver would then gather a large level, which a smoother solves as well.
    if (is_mass_like)
      settings.coarse_type = "symmetric Gauss-Seidel";
    state->amg.initialize(state->matrix, settings);
    return {[state, ranks](double *dst, const double *src)
            {
              std::copy_n(src, state->in.size(), state->in.begin());
              ranks.check_for_errors();
              const auto turn = take_turn(ranks);
              state->amg.vmult(state->out, state->in);
              std::copy(state->out.begin(), state->out.end(), dst);
            }};
  }
} // namespace fracdeal::internal
