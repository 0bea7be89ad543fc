#include "solve/method_runner.h"

#include "base/available_memory.h"
#include "base/require.h"
#include "base/stopwatch.h"
#include "solve/method_choice.h"
#include "solvers/low_rank/low_rank.h"
#include "solvers/stepping/stepping.h"
#include "system/background.h"

#include <deal.II/lac/solver_control.h>

#include <iomanip>

namespace fracdeal::internal
{
  MethodRunner::MethodRunner(const ProblemData &data,
                             const SolveSettings &settings,
                             SolutionSink &sink,
                             Progress &progress,
                             const char *&blamed)
    : data(data)
    , system(*data.system)
    , ranks(system.communicator)
    , settings(settings)
    , sink(sink)
    , progress(progress)
    , blamed(blamed)
  {
  }

  void MethodRunner::call_out(const std::function<void()> &f)
  {
    is_calling_out = true;
    f();
    is_calling_out = false;
  }

  void MethodRunner::note(const std::string &text)
  {
    call_out([&] { progress.note(text); });
  }

  void MethodRunner::start_phase(const std::string &name)
  {
    call_out([&] { progress.phase(name); });
  }

  void MethodRunner::show(const char *what,
                          const unsigned int count,
                          const double residual,
                          const double goal)
  {
    const std::string text =
      message(what, ' ', count, ", residual ", std::scientific, std::setprecision(1), residual);
    call_out([&] { progress.status(text); });
    const double part = residual < 1 ? std::log(std::max(residual, goal)) / std::log(goal) : 0;
    call_out([&] { progress.progress(static_cast<std::size_t>(std::max(100 * part, 0.)), 100); });
  }

  void MethodRunner::blame(const char *setting, const std::function<void()> &f)
  {
    blamed = setting;
    f();
    blamed = nullptr;
  }

  void MethodRunner::set_up_preconditioner(const bool only_if_cheap)
  {
    if (two_sided)
      return;
    two_sided.emplace(data.system, TwoSided::Settings{settings.grid, 0, false, only_if_cheap});
    has_chosen_scaling = false;
  }

  void MethodRunner::choose_scaling()
  {
    if (!has_chosen_scaling)
      blame("Scaling", [&] { two_sided->choose_scaling(settings.scaling); });
    has_chosen_scaling = true;
  }

  void MethodRunner::run(const Attempt &attempt)
  {
    report.method = attempt.method;
    report.iterations = 0;
    report.preconditioned_residual.reset();
    report.is_scaled.reset();
    if (attempt.method == Method::stepping || attempt.method == Method::low_rank)
      solve_in_space(attempt);
    else
      solve_all_at_once(attempt);
  }

  unsigned int MethodRunner::affordable_restart(const double overhead)
  {
    const double vector = bytes_of_vector(system);
    const double room = ranks.min(std::floor(0.97 * memory_left(ranks) / vector - overhead));
    const unsigned int wanted = std::min(settings.restart, settings.max_iterations);
    if (room >= wanted)
      return wanted;
    const auto restart = static_cast<unsigned int>(std::max(room, 1.));
    note(message("Restart is shortened from ", settings.restart, " to ", restart,
                 ", since the memory holds no more vectors of ", format_bytes(vector), "."));
    return restart;
  }

  void MethodRunner::iterate(const Attempt &attempt,
                             SpaceTimeVector &solution,
                             SpaceTimeVector &rhs,
                             const Reassemble &reassemble,
                             const unsigned int restart)
  {
    const auto watch = [&](const unsigned int iteration, const double residual, const double goal)
    {
      report.iterations = iteration;
      if (attempt.method != Method::unpreconditioned)
        report.preconditioned_residual = residual;
      show("iteration", iteration, residual, goal);

      // At the rate so far, the goal takes iteration log(goal) / log(residual) iterations.
      if (iteration >= 5 && std::isfinite(attempt.patience) && residual > goal &&
          iteration * std::log(goal) < attempt.patience * std::log(residual))
        throw TooSlow();
    };
    const IterationSettings limits = {settings.tolerance, settings.max_iterations, restart,
                                      attempt.method == Method::ncg, watch};
    if (attempt.method == Method::unpreconditioned)
    {
      note("Without a preconditioner, Tolerance bounds only the residual and not the error.");
      report.converged = solve_unpreconditioned(data.system, solution, rhs, limits);
      return;
    }
    IterationReport reached;
    blame("Method",
          [&] { reached = iterate_to_tolerance(*two_sided, solution, rhs, limits, reassemble); });
    report.preconditioned_residual = reached.preconditioned_residual;
  }

  void MethodRunner::solve_all_at_once(const Attempt &attempt)
  {
    const Method method = attempt.method;
    const bool is_two_sided = method == Method::gmres || method == Method::ncg;
    std::optional<Timed> timed(std::in_place, report.setup_seconds);
    if (method != Method::unpreconditioned)
      blame("Method", [&] { set_up_preconditioner(false); });
    if (method == Method::direct)
      blame("Method", [&] { require_exact(*two_sided); });
    if (is_two_sided)
    {
      choose_scaling();
      report.is_scaled = two_sided->is_scaled();
    }
    const unsigned int restart =
      method == Method::gmres
        ? affordable_restart(gmres_overhead(!data.loads.empty(), two_sided->is_scaled()))
      : method == Method::unpreconditioned ? affordable_restart(4)
                                           : 1;

    // The solution takes the place of a right-hand side that is cheap to rebuild.
    const bool keep_rhs = is_two_sided && !data.loads.empty();
    SpaceTimeVector solution;
    SpaceTimeVector kept;
    SpaceTimeVector &rhs = keep_rhs || method == Method::unpreconditioned ? kept : solution;
    timed.emplace(report.assemble_seconds);
    start_phase("Assembling the right-hand side");
    const std::optional<ProblemData> lowered = lowered_for_waves(data);
    const ProblemData &solved = lowered ? *lowered : data;
    const Reassemble reassemble = [&](SpaceTimeVector &dst) { solved.assemble(dst); };
    reassemble(rhs);

    timed.emplace(report.solve_seconds);
    start_phase("Solving");
    try
    {
      if (method == Method::direct)
        invert_to_tolerance(*two_sided, solution, solution, settings.tolerance, reassemble);
      else
        iterate(attempt, solution, rhs, reassemble, restart);
    }
    catch (const dealii::SolverControl::NoConvergence &)
    {
      if (settings.method == Method::automatic || method == Method::direct || is_calling_out)
        throw;
      blamed = nullptr;
      report.converged = false;
    }

    timed.emplace(report.verify_seconds);
    if (settings.wants_residual || !report.converged)
    {
      start_phase("Computing the true residual");
      report.relative_residual = keep_rhs ? two_sided->system->relative_residual(solution, rhs)
                                          : solved.relative_residual(solution);
      FRACDEAL_REQUIRE(
        std::isfinite(report.relative_residual), ExcBadInput,
        "The solution is not finite: the data exceeds the range of double precision.");
    }
    timed.reset();
    if (lowered)
      solution.add(lowered->level);
    call_out([&] { sink.add_all(solution); });
  }

  void MethodRunner::solve_in_space(const Attempt &attempt)
  {
    two_sided.reset();

    // A smaller problem is always factorised, and need not wait for MPI to start.
    const bool may_take_amg = settings.spatial_solver == SpatialSolver::amg ||
                              (settings.spatial_solver == SpatialSolver::automatic &&
                               system.n_global_dofs() > (settings.dim == 3 ? 5'000 : 200'000));
    if (has_epetra && may_take_amg)
      call_out([&] { progress.need_mpi(); });
    const SpatialSettings in_space = {
      settings.tolerance, settings.spatial_solver, {}, settings.max_iterations};
    try
    {
      if (attempt.method == Method::stepping)
        solve_by_steps(in_space);
      else
        solve_in_low_rank(in_space, attempt.max_rank);
    }
    catch (const dealii::SolverControl::NoConvergence &)
    {
      if (system.is_divided() && !ranks.any(is_calling_out))
        note("AMG has not converged, as happens with a strong flow or anisotropy. Spatial solver = "
             "factorization does, but needs the whole mesh on each rank.");
      throw;
    }
  }

  void MethodRunner::announce(const SpatialSolver solver)
  {
    start_phase(message("Solving, with ",
                        solver == SpatialSolver::amg             ? "AMG"
                        : solver == SpatialSolver::factorization ? "a sparse factorisation"
                                                                 : name_of(solver),
                        " in space"));
  }

  void MethodRunner::solve_by_steps(const SpatialSettings &in_space)
  {
    std::optional<Timed> timed(std::in_place, report.setup_seconds);
    std::optional<Stepping> stepping;
    blame("Spatial solver", [&] { stepping.emplace(data.system, in_space, settings.grid); });
    announce(stepping->spatial_solver());

    timed.emplace(report.solve_seconds);
    const LocalCallback hand_on = [&](const unsigned int step, const double *values)
    {
      const Stopwatch in_sink;
      call_out([&] { sink.add_step(step, values); });
      call_out([&] { progress.progress(step + 1, system.n_steps()); });
      report.solve_seconds -= in_sink.seconds();
    };
    const MarchReport march =
      stepping->solve(data, settings.wants_residual, sink_of(system, hand_on));
    report.solve_seconds -= march.source_seconds + march.residual_seconds;
    report.assemble_seconds += march.source_seconds;
    report.verify_seconds += march.residual_seconds;
    report.iterations = march.iterations;
    report.nonlinear_iterations = march.nonlinear_iterations;
    report.spatial_solver = stepping->spatial_solver();
    report.relative_residual = march.relative_residual.value_or(std::nan(""));
  }

  void MethodRunner::solve_in_low_rank(const SpatialSettings &in_space, const unsigned int max_rank)
  {
    DistributedLowRankSolution solution;
    {
      std::optional<Timed> timed(std::in_place, report.setup_seconds);
      const auto watch = [&](const unsigned int rank, const double residual)
      { show("rank", rank, residual, settings.tolerance); };
      std::optional<LowRank> solver;
      blame("Spatial solver",
            [&] { solver.emplace(data.system, in_space, max_rank, watch, settings.grid); });
      announce(solver->spatial_solver());

      timed.emplace(report.solve_seconds);
      const LowRank::Report reached = solver->solve(solution, data);
      report.iterations = reached.spatial_solves;
      report.spatial_solver = solver->spatial_solver();
      report.relative_residual = reached.relative_residual;
    }
    report.rank = solution.rank();
    call_out([&] { sink.add_all(solution); });
  }
} // namespace fracdeal::internal
