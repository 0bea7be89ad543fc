// The members of Solver for the methods that solve in space: stepping and low rank.

#include "app/solver.h"
#include "solvers/low_rank.h"
#include "solvers/stepping.h"

namespace fracdeal::app
{
  using internal::message;

  void Solver::solve_in_space(const Attempt &attempt)
  {
    two_sided.reset();

    // A smaller problem is always factorised, and need not wait for MPI to start.
    const bool may_take_amg = p.spatial_solver == SpatialSolver::amg ||
                              (p.spatial_solver == SpatialSolver::automatic &&
                               model.footprint().n_dofs > (p.dim == 3 ? 5e3 : 2e5));
    if (internal::has_epetra && may_take_amg)
      need_mpi();
    const SpatialSettings settings = {p.tolerance, p.spatial_solver, {}, p.max_iterations};
    try
    {
      if (attempt.method == Method::stepping)
        solve_by_steps(settings);
      else
        solve_in_low_rank(settings, attempt.max_rank);
    }
    catch (const dealii::SolverControl::NoConvergence &)
    {
      if (model.footprint().is_divided)
        console.note("AMG has not converged, as happens with a strong flow or anisotropy. Spatial "
                     "solver = factorization does, but needs the whole mesh on each rank.");
      throw;
    }
  }

  void Solver::announce(const SpatialSolver solver)
  {
    console.phase(message("Solving, with ",
                          solver == SpatialSolver::amg             ? "AMG"
                          : solver == SpatialSolver::factorization ? "a sparse factorisation"
                                                                   : name_of(solver),
                          " in space"));
  }

  void Solver::solve_by_steps(const SpatialSettings &settings)
  {
    std::optional<Timed> timed(std::in_place, summary.setup_seconds);
    std::optional<internal::Stepping> stepping;
    p.blame("Solver/Spatial solver", [&] { stepping.emplace(model.system(), settings); });
    announce(stepping->spatial_solver());

    timed.emplace(summary.solve_seconds);
    const double recorded_before = recorder.verify_seconds + recorder.output_seconds;
    const internal::MarchReport report =
      stepping->solve(model.data(), recorder.keeps_results(),
                      [&](const unsigned int step, const double *values)
                      {
                        recorder.add_step(step, values);
                        console.progress(step + 1, p.n_points());
                      });
    summary.solve_seconds -= recorder.verify_seconds + recorder.output_seconds - recorded_before;
    summary.solve_seconds -= report.source_seconds + report.residual_seconds;
    summary.assemble_seconds += report.source_seconds;
    summary.verify_seconds += report.residual_seconds;
    summary.iterations = report.iterations;
    summary.nonlinear_iterations = report.nonlinear_iterations;
    summary.spatial_solver = name_of(stepping->spatial_solver());
    summary.relative_residual = report.relative_residual.value_or(std::nan(""));
  }

  void Solver::solve_in_low_rank(const SpatialSettings &settings, const unsigned int max_rank)
  {
    DistributedLowRankSolution solution;
    {
      std::optional<Timed> timed(std::in_place, summary.setup_seconds);
      const auto show = [&](const unsigned int rank, const double residual)
      { console.status(message("rank ", rank, ", residual ", scientific(residual))); };
      std::optional<internal::LowRank> solver;
      p.blame("Solver/Spatial solver",
              [&] { solver.emplace(model.system(), settings, max_rank, show); });
      announce(solver->spatial_solver());

      timed.emplace(summary.solve_seconds);
      const internal::LowRank::Report report = solver->solve(solution, model.data());
      summary.iterations = report.spatial_solves;
      summary.spatial_solver = name_of(solver->spatial_solver());
      summary.relative_residual = report.relative_residual;
    }
    summary.rank = solution.rank();
    recorder.add_all(solution);
  }
} // namespace fracdeal::app
