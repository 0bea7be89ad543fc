#include "solve/solver.h"

#include "base/available_memory.h"
#include "base/require.h"
#include "base/stopwatch.h"
#include "solve/method_choice.h"
#include "solve/method_runner.h"

#include <deal.II/lac/solver_control.h>

namespace fracdeal::internal
{
  namespace
  {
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

    std::vector<Attempt>
    attempts_for(const Choice &choice, const ProblemData &data, const SolveSettings &settings)
    {
      std::vector<Attempt> attempts;
      if (choice.method == Method::low_rank)
        attempts.push_back({Method::low_rank, choice.max_rank});
      if (choice.fallback != Method::stepping)
        attempts.push_back({choice.fallback, 0, choice.patience});
      attempts.push_back({Method::stepping, 0});
      if (data.nonlinear || data.system->memory_field)
        return attempts;

      // Stepping rarely fails. If it does, each other method gets all that the settings allow.
      for (const Method method : {Method::low_rank, Method::direct, Method::gmres, Method::ncg})
        if (method == Method::low_rank || !data.system->is_divided())
          attempts.push_back({method, settings.max_rank});
      return attempts;
    }
  } // namespace

  void Solver::look_at_box(MethodRunner &runner, SpatialCosts &costs)
  {
    // A long direction may rule out the transforms, but not multigrid.
    costs.is_box =
      is_supported([&] { runner.set_up_preconditioner(true); }) ||
      is_supported([&] { runner.system.space.box(runner.settings.grid, runner.ranks); });
    costs.is_exact = runner.two_sided && runner.two_sided->model().is_exact();
    costs.allows_multigrid = costs.is_box && !costs.is_exact && runner.system.space.is_symmetric();
    if (!runner.two_sided)
      return;
    costs.has_differences = runner.two_sided->basis().stiffness.lumped;
    costs.contrast = runner.two_sided->model().contrast();

    // Trying the scaling takes a few dozen spatial solves. On one rank, GMRES cannot catch up with
    // multigrid by it.
    if (runner.ranks.size() == 1 && costs.choose([] { return true; }) == SpatialSolver::multigrid)
      return;
    if (!is_supported([&] { runner.choose_scaling(); }))
    {
      blamed = nullptr;
      runner.two_sided.reset();
      costs.is_box = false;
    }
  }

  Choice Solver::choose(MethodRunner &runner)
  {
    const ProblemData &data = runner.data;
    const System &system = runner.system;
    const SolveSettings &settings = runner.settings;
    if (data.nonlinear)
      return {Method::stepping, Method::stepping, 0,
              data.nonlinear->has_source() ? "the source is nonlinear"
                                           : "a coefficient depends on t or u"};
    if (system.memory_field)
      return {Method::stepping, Method::stepping, 0, "the memory differs from place to place"};

    const Timed timed(runner.report.setup_seconds);
    SpatialCosts costs(system, settings.spatial_solver, settings.tolerance, true);
    costs.dim = settings.dim;
    costs.degree = settings.degree;
    costs.memory = runner.ranks.min(memory_left(runner.ranks));

    // A refinement takes two time meshes at least. Only the low-rank solver hands its work on from
    // one to the next.
    if (settings.is_refined)
    {
      costs.n_steps = 2. * kernels::block_steps * system.time_matrix().steps().n_steps();
      costs.has_equal_steps = false;
    }
    if (!system.is_divided())
      look_at_box(runner, costs);
    Choice choice =
      choose_method(data, settings, costs, runner.two_sided ? &*runner.two_sided : nullptr);

    // A method that has failed on one time mesh is not tried on the next.
    if (choice.method == Method::low_rank && !low_rank_excuse.empty())
    {
      choice.method = choice.fallback;
      choice.reason = low_rank_excuse;
    }
    return choice;
  }

  void Solver::solve_automatically(MethodRunner &runner)
  {
    const Choice choice = choose(runner);
    runner.report.reason = choice.reason;
    std::exception_ptr of_stepping;
    const char *blamed_by_stepping = nullptr;
    for (const Attempt &attempt : attempts_for(choice, runner.data, runner.settings))
      try
      {
        runner.note("Method: " + name_of(attempt.method) + ", since " + runner.report.reason + ".");
        return runner.run(attempt);
      }
      catch (const std::exception &error)
      {
        const std::optional<std::string> excuse = excuse_for(error, attempt, runner.ranks);
        if (!excuse || runner.ranks.any(runner.is_calling_out))
          throw;
        const char *setting = std::exchange(blamed, nullptr);
        if (!of_stepping)
          runner.report.reason =
            (attempt.method == Method::low_rank ? "the low-rank solver" : name_of(attempt.method)) +
            ' ' + *excuse;
        if (attempt.method == Method::low_rank)
          low_rank_excuse = runner.report.reason;
        if (attempt.method == Method::stepping)
        {
          of_stepping = std::current_exception();
          blamed_by_stepping = setting;
        }
      }
    blamed = blamed_by_stepping;
    std::rethrow_exception(of_stepping);
  }

  SolveReport
  Solver::solve(const ProblemData &data, const SolveSettings &settings, SolutionSink &sink)
  {
    blamed = nullptr;
    FRACDEAL_REQUIRE(settings.dim >= 1 && settings.dim <= 3, ExcBadInput,
                     "SolveSettings::dim must be 1, 2 or 3, but is ", settings.dim, ".");
    MethodRunner runner(data, settings, sink, progress, blamed);
    runner.start_phase("Setting up");
    if (settings.method == Method::automatic)
      solve_automatically(runner);
    else
      runner.run({settings.method, settings.max_rank});
    return runner.report;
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
