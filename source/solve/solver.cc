#include "solve/solver.h"

#include "base/available_memory.h"
#include "base/require.h"
#include "base/stopwatch.h"
#include "solve/method_choice.h"
#include "solvers/all_at_once/two_sided_solve.h"
#include "solvers/low_rank/low_rank.h"
#include "solvers/stepping/stepping.h"

#include <deal.II/lac/solver_control.h>

#include <iomanip>

namespace fracdeal::internal
{
  namespace
  {
    /// A method, with the limits at which it gives way to the next.
    struct Attempt
    {
      Method method;
      unsigned int max_rank;
      double patience = std::numeric_limits<double>::infinity();
    };

    /// Stops a GMRES that has lost its patience.
    struct TooSlow : std::exception
    {
    };

    /// Why a method has failed, if another may do better.
    std::optional<std::string>
    excuse_for(const std::exception &error, const Attempt &attempt, const Communicator &ranks)
    {
      if (dynamic_cast<const ExcRankLimit *>(&error) != nullptr)
        return message("would need a rank above ", attempt.max_rank);
      if (dynamic_cast<const TooSlow *>(&error) != nullptr)
        return "converged slowly";
      if (dynamic_cast<const dealii::SolverControl::NoConvergence *>(&error) != nullptr)
        return "did not reach the tolerance";
      if (dynamic_cast<const ExcNotSupported *>(&error) != nullptr)
        return "does not take this problem";

      // Under MPI, memory can run out on one rank alone.
      if (dynamic_cast<const ExcNotEnoughMemory *>(&error) != nullptr && ranks.size() == 1)
        return "ran out of memory";
      return std::nullopt;
    }
  } // namespace

  /// One call of Solver::solve().
  class Solver::OnOneMesh
  {
  public:
    OnOneMesh(Solver &owner,
              const ProblemData &data,
              const SolveSettings &settings,
              SolutionSink &sink)
      : owner(owner)
      , progress(owner.progress)
      , data(data)
      , system(*data.system)
      , ranks(system.communicator)
      , settings(settings)
      , sink(sink)
    {
    }

    SolveReport solve()
    {
      start_phase("Setting up");
      if (settings.method == Method::automatic)
        solve_automatically();
      else
        run({settings.method, settings.max_rank});
      return report;
    }

  private:
    /// Calls the progress or the sink. What they throw is no failure of a method.
    void call_out(const std::function<void()> &f)
    {
      is_calling_out = true;
      f();
      is_calling_out = false;
    }

    void note(const std::string &text)
    {
      call_out([&] { progress.note(text); });
    }

    void start_phase(const std::string &name)
    {
      call_out([&] { progress.phase(name); });
    }

    /// A relative residual falls about geometrically, so its digits tell how far it has come.
    void show(const char *what, const unsigned int count, const double residual, const double goal)
    {
      const std::string text =
        message(what, ' ', count, ", residual ", std::scientific, std::setprecision(1), residual);
      call_out([&] { progress.status(text); });
      const double part = residual < 1 ? std::log(std::max(residual, goal)) / std::log(goal) : 0;
      call_out([&] { progress.progress(static_cast<std::size_t>(std::max(100 * part, 0.)), 100); });
    }

    /// Runs f, and names the setting if that throws.
    void blame(const char *setting, const std::function<void()> &f)
    {
      owner.blamed = setting;
      f();
      owner.blamed = nullptr;
    }

    /// These set the preconditioner up, and scale it or not, unless that is done.
    void set_up_preconditioner(bool only_if_cheap);
    void choose_scaling();

    void look_at_box(SpatialCosts &costs);
    Choice choose();
    std::vector<Attempt> attempts_for(const Choice &choice) const;
    void solve_automatically();
    void run(const Attempt &attempt);

    void solve_all_at_once(const Attempt &attempt);
    unsigned int affordable_restart(double overhead);
    void iterate(const Attempt &attempt,
                 SpaceTimeVector &solution,
                 SpaceTimeVector &rhs,
                 unsigned int restart);

    void solve_in_space(const Attempt &attempt);
    void solve_by_steps(const SpatialSettings &in_space);
    void solve_in_low_rank(const SpatialSettings &in_space, unsigned int max_rank);
    void announce(SpatialSolver solver);

    Solver &owner;
    Progress &progress;
    const ProblemData &data;
    const System &system;
    const Communicator &ranks;
    const SolveSettings &settings;
    SolutionSink &sink;
    const Reassemble reassemble = [this](SpaceTimeVector &rhs) { data.assemble(rhs); };

    SolveReport report;
    std::optional<TwoSided> two_sided;
    bool has_chosen_scaling = false;
    bool is_calling_out = false;
  };

  void Solver::OnOneMesh::set_up_preconditioner(const bool only_if_cheap)
  {
    if (two_sided)
      return;
    two_sided.emplace(data.system, TwoSided::Settings{settings.grid, 0, false, only_if_cheap});
    has_chosen_scaling = false;
  }

  void Solver::OnOneMesh::choose_scaling()
  {
    if (!has_chosen_scaling)
      blame("Scaling", [&] { two_sided->choose_scaling(settings.scaling); });
    has_chosen_scaling = true;
  }

  void Solver::OnOneMesh::look_at_box(SpatialCosts &costs)
  {
    // A long direction may rule out the transforms, but not multigrid.
    costs.is_box = is_supported([&] { set_up_preconditioner(true); }) ||
                   is_supported([&] { system.space.box(settings.grid, ranks); });
    costs.is_exact = two_sided && two_sided->model().is_exact();
    costs.allows_multigrid = costs.is_box && !costs.is_exact && system.space.is_symmetric();
    if (!two_sided)
      return;
    costs.has_differences = two_sided->basis().stiffness.lumped;
    costs.contrast = two_sided->model().contrast();

    // Trying the scaling takes a few dozen spatial solves. On one rank, GMRES cannot catch up with
    // multigrid by it.
    if (ranks.size() == 1 && costs.choose([] { return true; }) == SpatialSolver::multigrid)
      return;
    if (!is_supported([&] { choose_scaling(); }))
    {
      owner.blamed = nullptr;
      two_sided.reset();
      costs.is_box = false;
    }
  }

  Choice Solver::OnOneMesh::choose()
  {
    if (data.nonlinear)
      return {Method::stepping, Method::stepping, 0,
              data.nonlinear->has_source() ? "the source is nonlinear"
                                           : "the diffusion depends on t or u"};

    const Timed timed(report.setup_seconds);
    SpatialCosts costs(system, settings.spatial_solver, settings.tolerance, true);
    costs.dim = settings.dim;
    costs.degree = settings.degree;
    costs.memory = ranks.min(memory_left(ranks));

    // A refinement takes two time meshes at least. Only the low-rank solver hands its work on from
    // one to the next.
    if (settings.is_refined)
    {
      costs.n_steps = 2. * kernels::block_steps * system.time_matrix().steps().n_steps();
      costs.has_equal_steps = false;
    }
    if (!system.is_divided())
      look_at_box(costs);
    Choice choice = choose_method(data, settings, costs, two_sided ? &*two_sided : nullptr);

    // A method that has failed on one time mesh is not tried on the next.
    if (choice.method == Method::low_rank && !owner.low_rank_excuse.empty())
    {
      choice.method = choice.fallback;
      choice.reason = owner.low_rank_excuse;
    }
    return choice;
  }

  std::vector<Attempt> Solver::OnOneMesh::attempts_for(const Choice &choice) const
  {
    std::vector<Attempt> attempts;
    if (choice.method == Method::low_rank)
      attempts.push_back({Method::low_rank, choice.max_rank});
    if (choice.fallback != Method::stepping)
      attempts.push_back({choice.fallback, 0, choice.patience});
    attempts.push_back({Method::stepping, 0});
    if (data.nonlinear)
      return attempts;

    // Stepping rarely fails. If it does, each other method gets all that the settings allow.
    for (const Method method : {Method::low_rank, Method::direct, Method::gmres, Method::ncg})
      if (method == Method::low_rank || !system.is_divided())
        attempts.push_back({method, settings.max_rank});
    return attempts;
  }

  void Solver::OnOneMesh::solve_automatically()
  {
    const Choice choice = choose();
    report.reason = choice.reason;
    std::exception_ptr of_stepping;
    const char *blamed_by_stepping = nullptr;
    for (const Attempt &attempt : attempts_for(choice))
      try
      {
        note("Method: " + name_of(attempt.method) + ", since " + report.reason + ".");
        return run(attempt);
      }
      catch (const std::exception &error)
      {
        const std::optional<std::string> excuse = excuse_for(error, attempt, ranks);
        if (!excuse || ranks.any(is_calling_out))
          throw;
        const char *blamed = std::exchange(owner.blamed, nullptr);
        if (!of_stepping)
          report.reason =
            (attempt.method == Method::low_rank ? "the low-rank solver" : name_of(attempt.method)) +
            ' ' + *excuse;
        if (attempt.method == Method::low_rank)
          owner.low_rank_excuse = report.reason;
        if (attempt.method == Method::stepping)
        {
          of_stepping = std::current_exception();
          blamed_by_stepping = blamed;
        }
      }
    owner.blamed = blamed_by_stepping;
    std::rethrow_exception(of_stepping);
  }

  void Solver::OnOneMesh::run(const Attempt &attempt)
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

  unsigned int Solver::OnOneMesh::affordable_restart(const double overhead)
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

  void Solver::OnOneMesh::iterate(const Attempt &attempt,
                                  SpaceTimeVector &solution,
                                  SpaceTimeVector &rhs,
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

  void Solver::OnOneMesh::solve_all_at_once(const Attempt &attempt)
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
    data.assemble(rhs);

    timed.emplace(report.solve_seconds);
    start_phase("Solving");
    try
    {
      if (method == Method::direct)
        invert_to_tolerance(*two_sided, solution, solution, settings.tolerance, reassemble);
      else
        iterate(attempt, solution, rhs, restart);
    }
    catch (const dealii::SolverControl::NoConvergence &)
    {
      if (settings.method == Method::automatic || method == Method::direct || is_calling_out)
        throw;
      owner.blamed = nullptr;
      report.converged = false;
    }

    timed.emplace(report.verify_seconds);
    if (settings.wants_residual || !report.converged)
    {
      start_phase("Computing the true residual");
      report.relative_residual = keep_rhs ? two_sided->system->relative_residual(solution, rhs)
                                          : data.relative_residual(solution);
      FRACDEAL_REQUIRE(
        std::isfinite(report.relative_residual), ExcBadInput,
        "The solution is not finite: the data exceeds the range of double precision.");
    }
    timed.reset();
    call_out([&] { sink.add_all(solution); });
  }

  void Solver::OnOneMesh::solve_in_space(const Attempt &attempt)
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

  void Solver::OnOneMesh::announce(const SpatialSolver solver)
  {
    start_phase(message("Solving, with ",
                        solver == SpatialSolver::amg             ? "AMG"
                        : solver == SpatialSolver::factorization ? "a sparse factorisation"
                                                                 : name_of(solver),
                        " in space"));
  }

  void Solver::OnOneMesh::solve_by_steps(const SpatialSettings &in_space)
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

  void Solver::OnOneMesh::solve_in_low_rank(const SpatialSettings &in_space,
                                            const unsigned int max_rank)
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

  SolveReport
  Solver::solve(const ProblemData &data, const SolveSettings &settings, SolutionSink &sink)
  {
    blamed = nullptr;
    FRACDEAL_REQUIRE(settings.dim >= 1 && settings.dim <= 3, ExcBadInput,
                     "SolveSettings::dim must be 1, 2 or 3, but is ", settings.dim, ".");
    return OnOneMesh(*this, data, settings, sink).solve();
  }

  std::string name_of(const Method method)
  {
    constexpr const char *names[] = {"auto",     "gmres",   "ncg", "direct", "unpreconditioned",
                                     "stepping", "low rank"};
    return names[static_cast<int>(method)];
  }

  std::string name_of(const SpatialSolver solver)
  {
    constexpr const char *names[] = {"auto", "transforms", "factorization",
                                     "amg",  "own",        "multigrid"};
    return names[static_cast<int>(solver)];
  }
} // namespace fracdeal::internal
