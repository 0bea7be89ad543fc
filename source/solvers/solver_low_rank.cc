#include <fracdeal/solvers/solver_low_rank.h>

#include "solvers/low_rank_data.h"
#include "solvers/projection.h"
#include "solvers/shifted_solver.h"

#include <deal.II/lac/vector.h>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    /// Shifts spread geometrically over the rates of T.
    std::vector<double> shifts_for(const TimeMatrix &time)
    {
      double highest = 0;
      for (unsigned int step = 0; step < (time.mesh.is_uniform() ? 1 : time.n_steps()); ++step)
        highest = std::max(highest, 2 * time.entry(step, step));
      const double lowest = std::min(2 * time.lowest_rate(), highest);
      std::vector<double> shifts(
        std::clamp(static_cast<int>(std::ceil(std::log10(highest / lowest) / 1.5)), 1, 6));
      for (std::size_t k = 0; k < shifts.size(); ++k)
        shifts[k] = lowest * std::pow(highest / lowest, (static_cast<double>(k) + 0.5) /
                                                          static_cast<double>(shifts.size()));
      return shifts;
    }

    struct Outcome
    {
      Factors solution;
      unsigned int spatial_solves = 0;
      double residual = 0;
    };

    Outcome solve_in_factors(ShiftedSolver &solver,
                             const ProblemData &given,
                             const double tolerance,
                             const std::size_t max_rank,
                             const std::function<void(unsigned int, double)> &progress)
    {
      const System &system = *solver.system;

      // What compression leaves out must be small in the smallest rows too.
      const double least = solver.row_sizes.empty()
                             ? 1
                             : *std::min_element(solver.row_sizes.begin(), solver.row_sizes.end());
      LowRankData data(given, std::min(0.1 * tolerance, std::max(100 * least * tolerance, 1e-12)),
                       max_rank);
      Projection projection(system, std::move(data.free), solver.row_sizes);
      const double missing = data.error > 0 ? data.error / projection.data_norm : 0;
      FRACDEAL_REQUIRE(
        missing < 0.9 * tolerance, ExcRankLimit,
        "The data cannot be compressed to the tolerance of ", tolerance,
        ", since its parts cancel or that is too near rounding. Use time stepping or GMRES.");
      const auto residual = [&] {
        return std::max((projection.residual + missing) / (1 - missing), projection.worst_residual);
      };

      Outcome outcome;
      const std::vector<double> shifts = shifts_for(system.time_matrix());
      for (std::size_t round = 0, idle = 0; residual() > tolerance; ++round)
      {
        const std::size_t rank = projection.rank();
        FRACDEAL_REQUIRE(
          rank < max_rank && idle < shifts.size(), ExcRankLimit,
          "The low-rank solver has the residual ", static_cast<float>(residual()), " at rank ",
          rank,
          rank < max_rank ? ", and rounding keeps it from" : ", which is its limit, and misses",
          " the tolerance of ", tolerance, ". Use time stepping or GMRES, or raise the tolerance.");

        // The directions have norm 1. Inexact solves only make the basis a little longer.
        for (const Column &direction :
             projection.leading_directions(std::min(2 + rank / 6, max_rank - rank)))
        {
          Column x(direction.size());
          solver.solve(shifts[round % shifts.size()], x.data(), direction.data(), 1e-3);
          projection.extend(std::move(x));
          ++outcome.spatial_solves;
        }
        idle = projection.rank() > rank ? 0 : idle + 1;
        if (idle == 0)
          projection.solve(tolerance);
        if (progress)
          progress(static_cast<unsigned int>(projection.rank()), residual());
      }

      outcome.residual = (projection.residual + missing) / (1 - missing);
      Factors &u = outcome.solution = projection.take_solution();
      std::move(data.constrained.space.begin(), data.constrained.space.end(),
                std::back_inserter(u.space));
      std::move(data.constrained.time.begin(), data.constrained.time.end(),
                std::back_inserter(u.time));
      for (Column &column : u.space)
        system.space.constraints.add_weighted(column.data(), 1, column.data(), false);
      return outcome;
    }
  } // namespace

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
    const std::shared_ptr<const System> shared = system.shared_system();
    solver =
      ShiftedSolver::create(dof_handler, shared, data, shifts_for(shared->time_matrix()).size());
    settings = data;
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
    return solver->kind;
  }

  template <int dim>
  typename SolverLowRank<dim>::Report SolverLowRank<dim>::solve(LowRankSolution &solution,
                                                                const RightHandSideBase &data)
  {
    spatial_solver();
    solver->require_fit(data.implementation());
    Outcome outcome;
    solver->system->communicator.together(
      [&]
      {
        outcome = solve_in_factors(*solver, data.implementation(), settings.tolerance,
                                   settings.max_rank, settings.progress);
      });
    solution.dofs = solver->system->n_dofs();
    solution.steps = solver->system->time.n_steps();
    solution.space = std::move(outcome.solution.space);
    solution.time = std::move(outcome.solution.time);
    return {outcome.spatial_solves, outcome.residual};
  }

  template class SolverLowRank<1>;
  template class SolverLowRank<2>;
  template class SolverLowRank<3>;
} // namespace fracdeal
