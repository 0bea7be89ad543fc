#include <fracdeal/solvers/solver_low_rank.h>

#include "solvers/low_rank.h"
#include "space/assembled/find_grid.h"

#include <deal.II/lac/vector.h>

namespace fracdeal
{
  using namespace internal;

  const std::vector<double> &LowRankSolution::space_factor(const std::size_t k) const
  {
    FRACDEAL_REQUIRE(k < rank(), ExcBadInput, "There is no factor ", k, " at rank ", rank(), ".");
    return space[k];
  }

  const std::vector<double> &LowRankSolution::time_factor(const std::size_t k) const
  {
    space_factor(k);
    return time[k];
  }

  void LowRankSolution::extract_step(const unsigned int step, dealii::Vector<double> &values) const
  {
    FRACDEAL_REQUIRE(step < steps, ExcBadInput, "There is no step ", step, " among ", steps, ".");
    values.reinit(static_cast<Index>(dofs));
    for_chunks(dofs, 2048,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t k = 0; k < rank(); ++k)
                   kernels::simd().combine(values.begin() + begin, 1, values.begin() + begin,
                                           time[k][step], space[k].data() + begin, end - begin);
               });
  }

  void LowRankSolution::extract_step_to(const unsigned int step, const VectorView &values) const
  {
    values.require(dofs, true);
    dealii::Vector<double> whole;
    extract_step(step, whole);
    copy_owned(values, whole.begin());
  }

  std::vector<double> LowRankSolution::extract_history(const std::size_t dof) const
  {
    FRACDEAL_REQUIRE(dof < dofs, ExcBadInput, "There is no unknown ", dof, " among ", dofs, ".");
    std::vector<double> values(steps);
    for (std::size_t k = 0; k < rank(); ++k)
      kernels::simd().combine(values.data(), 1, values.data(), space[k][dof], time[k].data(),
                              steps);
    return values;
  }

  template <int dim>
  SolverLowRank<dim>::SolverLowRank() = default;

  template <int dim>
  SolverLowRank<dim>::~SolverLowRank() = default;

  template <int dim>
  void SolverLowRank<dim>::initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                                      const AllAtOnceOperator &system,
                                      const AdditionalData &data)
  {
    solver = std::make_unique<LowRank>(system, data, data.max_rank, data.progress,
                                       grid_source(dof_handler));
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
    const LowRank::Report report = solver->solve(solution, data);
    return {report.spatial_solves, report.relative_residual};
  }

  template class SolverLowRank<1>;
  template class SolverLowRank<2>;
  template class SolverLowRank<3>;
} // namespace fracdeal
