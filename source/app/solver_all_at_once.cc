// The members of Solver for the methods that hold all steps at once.

#include "app/solver.h"
#include "base/available_memory.h"
#include "solvers/two_sided_solve.h"
#include "solvers/unpreconditioned.h"

namespace fracdeal::app
{
  using internal::message;

  unsigned int Solver::affordable_restart(const double overhead)
  {
    const double room =
      -ranks.max(-std::floor(0.97 * memory_left(ranks) / model.footprint().vector() - overhead));
    if (room >= std::min(p.restart, p.max_iterations))
      return std::min(p.restart, p.max_iterations);
    const auto restart = static_cast<unsigned int>(std::max(room, 1.));
    console.note(message("Restart is shortened from ", p.restart, " to ", restart,
                         ", since the memory holds no more vectors of ",
                         internal::format_bytes(model.footprint().vector()), "."));
    return restart;
  }

  void Solver::iterate(const Attempt &attempt,
                       SpaceTimeVector &solution,
                       const SpaceTimeVector &rhs,
                       const unsigned int restart)
  {
    const auto watch = [&](const unsigned int iteration, const double residual, const double goal)
    {
      show_iteration(iteration, residual);
      summary.preconditioned_residual = residual;

      // At the rate so far, the goal takes iteration log(goal) / log(residual) iterations.
      if (iteration >= 5 && std::isfinite(attempt.patience) && residual > goal &&
          iteration * std::log(goal) < attempt.patience * std::log(residual))
        throw TooSlow();
    };
    p.blame("Solver/Method",
            [&]
            {
              summary.preconditioned_residual =
                internal::iterate_to_tolerance(
                  preconditioner(), solution, rhs,
                  {p.tolerance, p.max_iterations, restart, attempt.method == Method::ncg, watch},
                  reassemble())
                  .preconditioned_residual;
            });
  }

  bool Solver::iterate_unpreconditioned(SpaceTimeVector &solution,
                                        SpaceTimeVector &rhs,
                                        const unsigned int restart)
  {
    console.note("Without a preconditioner, Tolerance bounds only the residual and not the error.");
    return internal::solve_unpreconditioned(
      model.system(), solution, rhs,
      {p.tolerance, p.max_iterations, restart, false,
       [&](const unsigned int iteration, const double residual, double)
       { show_iteration(iteration, residual); }});
  }

  void Solver::show_iteration(const unsigned int iteration, const double residual)
  {
    summary.iterations = iteration;
    console.status(message("iteration ", iteration, ", residual ", scientific(residual)));
  }

  internal::Reassemble Solver::reassemble() const
  {
    return [this](SpaceTimeVector &rhs) { model.data().assemble(rhs); };
  }

  void Solver::solve_all_at_once(const Attempt &attempt)
  {
    const Method method = attempt.method;
    if (method != Method::unpreconditioned)
      p.blame("Solver/Method",
              [&]
              {
                const Timed timed(summary.setup_seconds);
                preconditioner();
                if (method == Method::direct)
                  internal::require_exact(preconditioner());
              });
    if (method == Method::gmres || method == Method::ncg)
    {
      const Timed timed(summary.setup_seconds);
      summary.scaling = scaled_preconditioner().is_scaled() ? "on" : "off";
    }
    const unsigned int restart =
      method == Method::gmres
        ? affordable_restart(model.footprint().gmres_overhead(preconditioner().is_scaled()))
      : method == Method::unpreconditioned ? affordable_restart(4)
                                           : 1;

    // The solution takes the place of a right-hand side that is cheap to rebuild.
    const bool keep_rhs =
      (method == Method::gmres || method == Method::ncg) && p.has_general_load();
    SpaceTimeVector solution;
    SpaceTimeVector kept;
    SpaceTimeVector &rhs = keep_rhs || method == Method::unpreconditioned ? kept : solution;
    {
      const Timed timed(summary.assemble_seconds);
      console.phase("Assembling the right-hand side");
      model.data().assemble(rhs);
    }
    try
    {
      const Timed timed(summary.solve_seconds);
      console.phase("Solving");
      if (method == Method::direct)
        internal::invert_to_tolerance(preconditioner(), solution, solution, p.tolerance,
                                      reassemble());
      else if (method == Method::unpreconditioned)
        summary.converged = iterate_unpreconditioned(solution, rhs, restart);
      else
        iterate(attempt, solution, rhs, restart);
    }
    catch (const dealii::SolverControl::NoConvergence &)
    {
      if (p.method == Method::automatic || method == Method::direct)
        throw;
      summary.converged = false;
    }
    if (recorder.keeps_results() || !summary.converged)
    {
      const Timed timed(summary.verify_seconds);
      console.phase("Computing the true residual");
      summary.relative_residual = keep_rhs ? model.system().relative_residual(solution, rhs)
                                           : model.data().relative_residual(solution);
      FRACDEAL_REQUIRE(
        std::isfinite(summary.relative_residual), ExcBadInput,
        "The solution is not finite: the data exceeds the range of double precision.");
    }
    recorder.add_all(solution);
  }

} // namespace fracdeal::app
