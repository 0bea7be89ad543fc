#include <fracdeal/solvers/solver_low_rank.h>

#include "solvers/low_rank/low_rank.h"
#include "space/assembled/find_grid.h"

namespace fracdeal
{
  using namespace internal;

  template <int dim>
  SolverLowRank<dim>::SolverLowRank() = default;

  template <int dim>
  SolverLowRank<dim>::~SolverLowRank() = default;

  template <int dim>
  void SolverLowRank<dim>::initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                                      const AllAtOnceOperator &system,
                                      const AdditionalData &data)
  {
    solver = std::make_unique<LowRank>(system.shared_system(), data, data.max_rank, data.progress,
                                       grid_source(dof_handler), data.distributed_solver);
  }

  template <int dim>
  void SolverLowRank<dim>::clear()
  {
    solver.reset();
  }

  template <int dim>
  SpatialSolver SolverLowRank<dim>::spatial_solver() const
  {
    FRACDEAL_REQUIRE(solver != nullptr, ExcBadInput, "The low-rank solver is not initialised.");
    return solver->spatial_solver();
  }

  template <int dim>
  typename SolverLowRank<dim>::Report SolverLowRank<dim>::solve(LowRankSolution &solution,
                                                                const RightHandSideBase &data)
  {
    spatial_solver(); // Throws unless initialised.
    const LowRank::Report report = solver->solve(solution, data.implementation());
    return {report.spatial_solves, report.relative_residual};
  }

  template <int dim>
  typename SolverLowRank<dim>::Report
  SolverLowRank<dim>::solve_distributed(DistributedLowRankSolution &solution,
                                        const RightHandSideBase &data)
  {
    spatial_solver(); // Throws unless initialised.
    const LowRank::Report report = solver->solve(solution, data.implementation());
    return {report.spatial_solves, report.relative_residual};
  }

  template class SolverLowRank<1>;
  template class SolverLowRank<2>;
  template class SolverLowRank<3>;
} // namespace fracdeal
