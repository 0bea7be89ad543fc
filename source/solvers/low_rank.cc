#include "solvers/low_rank.h"

namespace fracdeal::internal
{
  LowRank::LowRank(const AllAtOnceOperator &system,
                   const SpatialSettings &settings,
                   const unsigned int max_rank,
                   Progress progress,
                   const GridSource &grid,
                   const DistributedSolver &own)
    : solver(
        system.shared_system(), settings, {shifts_for(system.system()).size(), false}, grid, own)
    , goal{settings.tolerance, max_rank, std::move(progress)}
  {
  }

  LowRank::Report LowRank::solve(DistributedLowRankSolution &solution,
                                 const RightHandSideBase &data)
  {
    const System &system = *solver.system;
    const ProblemData &problem = data.implementation();
    problem.require_system(system);
    problem.require_linear("The low-rank solver");
    const std::uint64_t earlier_solves = solver.n_solves;
    LowRankOutcome outcome;
    system.communicator.run_and_share_errors(
      [&] { outcome = solve_in_factors(solver, problem, goal); });
    solution.partition = system.space.constraints.partition;
    solution.local.dofs = system.n_dofs();
    solution.local.steps = system.time.n_steps();
    solution.local.space = std::move(outcome.solution.space);
    solution.local.time = std::move(outcome.solution.time);
    return {static_cast<unsigned int>(solver.n_solves - earlier_solves), outcome.residual};
  }

  LowRank::Report LowRank::solve(LowRankSolution &solution, const RightHandSideBase &data)
  {
    DistributedLowRankSolution found;
    const Report report = solve(found, data);
    const Partition &partition = *found.partition;
    if (partition.is_divided())
      partition.ranks.run_and_share_errors(
        [&]
        {
          for (Column &column : found.local.space)
            column = partition.gather(column.data());
        });
    solution = std::move(found.local);
    solution.dofs = partition.n_global;
    return report;
  }
} // namespace fracdeal::internal
