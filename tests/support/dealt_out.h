#pragma once

// A serial problem whose rows are dealt out to the ranks at random.

#include "support/methods.h"
#include "support/ranks.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

#include <random>

namespace fracdeal::test
{
  using DistributedVector = dealii::TrilinosWrappers::MPI::Vector;
  using TrilinosMatrix = dealii::TrilinosWrappers::SparseMatrix;

  /// This rank's rows, in runs of a few. With an odd seed, the first of several ranks gets none.
  inline dealii::IndexSet random_rows(const std::size_t n, const unsigned int seed)
  {
    const internal::Communicator &ranks = world();
    const unsigned int first = ranks.size() > 1 ? seed % 2 : 0;
    std::mt19937 generator(seed);
    dealii::IndexSet rows(n);
    for (unsigned int row = 0, rank = first; row < n; ++row)
    {
      rank = generator() % 3 == 0 ? first + generator() % (ranks.size() - first) : rank;
      if (rank == ranks.rank())
        rows.add_index(row);
    }
    rows.compress();
    return rows;
  }

  inline TrilinosMatrix rows_of(const dealii::SparseMatrix<double> &src,
                                const dealii::IndexSet &rows)
  {
    TrilinosMatrix dst(rows, MPI_COMM_WORLD, src.get_sparsity_pattern().max_entries_per_row());
    for (const auto row : rows)
      for (auto entry = src.begin(row); entry != src.end(row); ++entry)
        dst.set(row, entry->column(), entry->value());
    dst.compress(dealii::VectorOperation::insert);
    return dst;
  }

  struct DealtOut
  {
    DealtOut(const Space &space,
             const TimeOperator &time,
             const unsigned int seed,
             const unsigned int seed_of_mass)
      : rows(random_rows(space.n_dofs(), seed))
      , stiffness(rows_of(space.stiffness, rows))
      , mass(rows_of(space.mass, random_rows(space.n_dofs(), seed_of_mass)))
      , system(stiffness, mass, space.constraints, time)
    {
    }

    dealii::IndexSet rows;
    TrilinosMatrix stiffness;
    TrilinosMatrix mass;
    AllAtOnceOperator system;
  };

  /// Solves with distributed vectors alone, and then collects the steps.
  template <int dim>
  SpaceTimeVector by_own_rows(const std::string &method,
                              const dealii::DoFHandler<dim> &dof_handler,
                              const AllAtOnceOperator &system,
                              const RightHandSideBase &data,
                              const dealii::IndexSet &rows,
                              const double tolerance,
                              const DistributedSolver &own = {})
  {
    const SpatialSettings settings = {tolerance, SpatialSolver::automatic};
    DistributedVector values(rows, MPI_COMM_WORLD);
    SpaceTimeVector u;
    system.initialize_vector(u);
    if (method == "stepping")
    {
      TimeStepper<dim> stepper;
      stepper.initialize(dof_handler, system, {settings, false, own});
      stepper.solve(data, values,
                    [&](const unsigned int step, const DistributedVector &given)
                    { u.set_step(step, given); });
      return u;
    }
    SolverLowRank<dim> solver;
    solver.initialize(dof_handler, system, {settings, 200, {}, own});
    DistributedLowRankSolution factors;
    solver.solve_distributed(factors, data);
    for (unsigned int step = 0; step < factors.n_steps(); ++step)
    {
      factors.extract_step(step, values);
      u.set_step(step, values);
    }
    return u;
  }
} // namespace fracdeal::test
