#include "solvers/low_rank.h"

namespace fracdeal::internal
{
  LowRank::LowRank(const AllAtOnceOperator &system,
                   const SpatialSettings &settings,
                   const unsigned int max_rank,
                   Progress progress,
                   const GridSource &grid)
    : solver(system.shared_system(), settings, {shifts_for(system.system()).size(), false}, grid)
    , goal{settings.tolerance, max_rank, std::move(progress)}
  {
  }

  LowRank::Report LowRank::solve(LowRankSolution &solution, const RightHandSideBase &data)
  {
    const System &system = *solver.system;
    const ProblemData &problem = data.implementation();
    problem.require_system(system);
    problem.require_linear("The low-rank solver");
    const std::uint64_t earlier_solves = solver.n_solves;
    LowRankOutcome outcome;
    system.communicator.run_and_share_errors(
      [&] { outcome = solve_in_factors(solver, problem, goal); });
    solution.dofs = system.n_dofs();
    solution.steps = system.time.n_steps();
    solution.space = std::move(outcome.solution.space);
    solution.time = std::move(outcome.solution.time);
    return {static_cast<unsigned int>(solver.n_solves - earlier_solves), outcome.residual};
  }
} // namespace fracdeal::internal
