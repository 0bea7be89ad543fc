// An approximate inverse of K + shift M by Trilinos's algebraic multigrid, for problems whose
// factorisation would be too large or too slow. It serves as the preconditioner of CG or GMRES. The
// matrix is copied to Trilinos whole, and the cycle runs on this rank alone.

#include "base/require.h"
#include "solvers/sparse_inverse.h"

#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/vector.h>

namespace fracdeal::internal
{
  SparseInverse make_amg(const CsrMatrix &matrix, const bool is_symmetric)
  {
    int initialized = 0;
    MPI_Initialized(&initialized);
    FRACDEAL_REQUIRE(initialized != 0, ExcBadInput,
                     "Trilinos AMG needs MPI to be initialised, also on one rank.");

    using Amg = dealii::TrilinosWrappers::PreconditionAMG;

    // The cycle refers to the matrix, so the returned function keeps both alive.
    struct State
    {
      State(const Index n, const std::vector<unsigned int> &lengths)
        : matrix(n, n, lengths)
        , in(n)
        , out(n)
      {
      }

      dealii::TrilinosWrappers::SparseMatrix matrix;
      Amg amg;
      dealii::Vector<double> in;
      dealii::Vector<double> out;
    };

    const auto n = static_cast<Index>(matrix.n_rows());
    std::vector<unsigned int> lengths(n);
    for (Index row = 0; row < n; ++row)
      matrix.for_row(row, [&](Index, double) { ++lengths[row]; });
    const auto state = std::make_shared<State>(n, lengths);
    std::vector<dealii::types::global_dof_index> columns;
    std::vector<double> values;
    for (Index row = 0; row < n; ++row)
    {
      columns.clear();
      values.clear();
      matrix.for_row(row,
                     [&](const Index column, const double value)
                     {
                       columns.push_back(column);
                       values.push_back(value);
                     });
      state->matrix.set(row, columns, values);
    }
    state->matrix.compress(dealii::VectorOperation::insert);

    // The threshold keeps aggregates from crossing a jump in the coefficient.
    Amg::AdditionalData settings;
    settings.aggregation_threshold = 0.02;

    // No element of degree 1 has more than 27 entries in a row.
    settings.higher_order_elements = matrix.n_entries() > 27 * matrix.n_rows();

    // The default smoother needs real eigenvalues.
    settings.elliptic = is_symmetric;
    if (!is_symmetric)
      settings.smoother_type = "ILU";
    state->amg.initialize(state->matrix, settings);
    return [state](double *dst, const double *src)
    {
      std::copy_n(src, state->in.size(), state->in.begin());
      state->amg.vmult(state->out, state->in);
      std::copy(state->out.begin(), state->out.end(), dst);
    };
  }
} // namespace fracdeal::internal
