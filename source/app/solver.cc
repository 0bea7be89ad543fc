#include "app/solver.h"

#include "base/available_memory.h"
#include "system/background.h"

#include <deal.II/lac/precondition.h>

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    using NoConvergence = dealii::SolverControl::NoConvergence;

    /// Stops a GMRES that `auto` has picked.
    struct TooSlow : std::exception
    {
    };

    /// Why a method has failed, if another may do better. Memory can run out on one rank alone.
    std::optional<std::string>
    excuse_for(const std::exception &error, const unsigned int max_rank, const unsigned int n_ranks)
    {
      if (dynamic_cast<const ExcRankLimit *>(&error) != nullptr)
        return message("would need a rank above ", max_rank);
      if (dynamic_cast<const TooSlow *>(&error) != nullptr)
        return "converged slowly";
      if (dynamic_cast<const NoConvergence *>(&error) != nullptr)
        return "did not reach the tolerance";
      if (dynamic_cast<const ExcNotSupported *>(&error) != nullptr)
        return "does not take this problem";
      if (dynamic_cast<const ExcNotEnoughMemory *>(&error) != nullptr && n_ranks == 1)
        return "ran out of memory";
      return std::nullopt;
    }
  } // namespace

  void Solver::solve()
  {
    console.phase("Setting up");
    if (p.method == Method::automatic)
      solve_automatically();
    else
      run({p.method, p.max_rank});
  }

  Choice Solver::choose()
  {
    const Timed timed(summary.setup_seconds);
    std::optional<BoxFacts> box;
    try
    {
      if (transforms_are_cheap(p, footprint))
        box = model.set_up_preconditioner();
    }
    catch (const ExcNotSupported &)
    {
      box.reset();
    }
    return choose_method(p, footprint, box, -ranks.max(-0.9 * memory_left(ranks)), ranks.size());
  }

  std::vector<Solver::Attempt> Solver::attempts_for(const Choice &choice) const
  {
    std::vector<Attempt> attempts;
    if (choice.method == Method::low_rank)
      attempts.push_back({Method::low_rank, choice.max_rank});
    if (choice.fallback != Method::stepping)
      attempts.push_back({choice.fallback, 0, choice.patience});
    attempts.push_back({Method::stepping, 0});

    // Stepping rarely fails. If it does, each other method gets all that the parameters allow.
    for (const Method method : {Method::low_rank, Method::direct, Method::gmres, Method::ncg})
      attempts.push_back({method, p.max_rank});
    return attempts;
  }

  void Solver::solve_automatically()
  {
    const Choice choice = choose();
    summary.reason = choice.reason;
    std::exception_ptr of_stepping;
    for (const Attempt &attempt : attempts_for(choice))
      try
      {
        console.note("Method: " + name_of(attempt.method) + ", since " + summary.reason + ".");
        return run(attempt);
      }
      catch (const std::exception &error)
      {
        const std::optional<std::string> excuse = excuse_for(error, attempt.max_rank, ranks.size());
        if (!excuse)
          throw;
        if (!of_stepping)
          summary.reason =
            (attempt.method == Method::low_rank ? "the low-rank solver" : name_of(attempt.method)) +
            ' ' + *excuse;
        if (attempt.method == Method::stepping)
        {
          of_stepping = std::current_exception();
          recorder.start();
        }
      }
    std::rethrow_exception(of_stepping);
  }

  void Solver::run(const Attempt &attempt)
  {
    summary.method = name_of(attempt.method);
    summary.iterations = 0;
    summary.preconditioned_residual.reset();
    summary.rank.reset();
    if (attempt.method == Method::stepping || attempt.method == Method::low_rank)
      solve_in_space(attempt);
    else
      solve_all_at_once(attempt);
  }

  unsigned int Solver::affordable_restart(const double overhead)
  {
    const double room =
      -ranks.max(-std::floor(0.97 * memory_left(ranks) / footprint.vector() - overhead));
    if (room >= std::min(p.restart, p.max_iterations))
      return std::min(p.restart, p.max_iterations);
    const auto restart = static_cast<unsigned int>(std::max(room, 1.));
    console.note(message("Restart is shortened from ", p.restart, " to ", restart,
                         ", since the memory holds no more vectors of ",
                         internal::format_bytes(footprint.vector()), "."));
    return restart;
  }

  void Solver::iterate(const Attempt &attempt,
                       SpaceTimeVector &solution,
                       const SpaceTimeVector &rhs,
                       const unsigned int restart)
  {
    const auto watch = [&](const unsigned int iteration, const double residual, const double goal)
    {
      summary.iterations = iteration;
      summary.preconditioned_residual = residual;
      console.status(message("iteration ", iteration, ", residual ", scientific(residual)));

      // At the rate so far, the goal takes iteration log(goal) / log(residual) iterations.
      if (iteration >= 5 && std::isfinite(attempt.patience) && residual > goal &&
          iteration * std::log(goal) < attempt.patience * std::log(residual))
        throw TooSlow();
    };
    p.blame("Solver/Method",
            [&]
            {
              summary.preconditioned_residual = model
                                                  .iterate(solution, rhs,
                                                           {p.tolerance, p.max_iterations, restart,
                                                            attempt.method == Method::ncg, watch})
                                                  .preconditioned_residual;
            });
  }

  void Solver::iterate_unpreconditioned(SpaceTimeVector &solution,
                                        SpaceTimeVector &rhs,
                                        const unsigned int restart)
  {
    console.note("Without a preconditioner, Tolerance bounds only the residual and not the error.");
    const internal::System &system = model.system().system();
    const internal::Background background(system, rhs);
    background.remove(rhs);

    // Starting from the boundary values keeps their rows, which have another scale, out of the
    // residual.
    const internal::Constraints &constraints = system.space.constraints;
    solution = rhs;
    const internal::VectorBlock rows = solution.implementation().modify();
    for (std::size_t k = 0; k < rows.count; ++k)
    {
      for (std::size_t i = 0; i < constraints.n_dofs(); ++i)
        rows[k][i] = constraints.is_constrained(i) ? rows[k][i] : 0;
      constraints.add_weighted(rows[k], 1, rows[k], false);
    }
    dealii::ReductionControl control(p.max_iterations, 0, p.tolerance, false, false);
    dealii::SolverGMRES<SpaceTimeVector>::AdditionalData settings;
    set_restart_length(settings, restart);
    dealii::SolverGMRES<SpaceTimeVector> gmres(control, settings);
    gmres.connect(
      [&](const unsigned int iteration, const double norm, const SpaceTimeVector &)
      {
        summary.iterations = iteration;
        console.status(message("iteration ", iteration, ", residual ",
                               scientific(norm > 0 ? norm / control.initial_value() : 0)));
        return dealii::SolverControl::success; // That leaves the decision to the control.
      });
    try
    {
      gmres.solve(model.system(), solution, rhs, dealii::PreconditionIdentity());
    }
    catch (const NoConvergence &)
    {
      summary.converged = false;
    }
    solution.add(background.level());
  }

  void Solver::solve_all_at_once(const Attempt &attempt)
  {
    const Method method = attempt.method;
    if (method != Method::unpreconditioned)
      p.blame("Solver/Method",
              [&]
              {
                const Timed timed(summary.setup_seconds);
                model.set_up_preconditioner();
                if (method == Method::direct)
                  model.require_constant_coefficients();
              });
    const unsigned int restart = method == Method::gmres
                                   ? affordable_restart(footprint.gmres_overhead())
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
        model.solve_direct(solution);
      else if (method == Method::unpreconditioned)
        iterate_unpreconditioned(solution, rhs, restart);
      else
        iterate(attempt, solution, rhs, restart);
    }
    catch (const NoConvergence &)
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
    if (!summary.converged)
      recorder.stop_writing();
    recorder.add_all(solution);
  }

  void Solver::solve_in_space(const Attempt &attempt)
  {
    model.free_preconditioner();
    if (footprint.n_dofs > (p.dim == 3 ? 5e3 : 2e5))
      need_mpi();
    std::optional<Timed> timed(std::in_place, summary.setup_seconds);
    const auto ready = [&](const SpatialSolver solver)
    {
      timed.emplace(summary.solve_seconds);
      console.phase(message("Solving, with ",
                            solver == SpatialSolver::transforms ? "transforms"
                            : solver == SpatialSolver::amg      ? "AMG"
                                                                : "a sparse factorisation",
                            " in space"));
    };
    if (attempt.method == Method::stepping)
    {
      const double before = recorder.verify_seconds + recorder.output_seconds;
      std::tie(summary.iterations, summary.relative_residual) =
        model.solve_stepping(ready, recorder.keeps_results(),
                             [&](const unsigned int step, const Model::Values &values)
                             {
                               recorder.add_step(step, values);
                               console.progress(step + 1, p.n_steps);
                             });
      summary.solve_seconds -= recorder.verify_seconds + recorder.output_seconds - before;
      return;
    }
    LowRankSolution solution;
    std::tie(summary.iterations, summary.relative_residual) = model.solve_low_rank(
      ready, attempt.max_rank,
      [&](const unsigned int rank, const double residual)
      { console.status(message("rank ", rank, ", residual ", scientific(residual))); },
      solution);
    timed.reset();
    summary.rank = solution.rank();
    recorder.add_all(solution);
  }
} // namespace fracdeal::app
