#include "simulation/run.h"

#include "base/parallel.h"
#include "problem/data_in_time.h"
#include "solvers/error_budget.h"
#include "watches/definite_tensor.h"

#include <sys/resource.h>

#include <iomanip>

namespace fracdeal::internal::front
{
  namespace
  {
    /// For example "1.2e-07".
    std::string two_digits(const double value)
    {
      return message(std::scientific, std::setprecision(1), value);
    }

    /// Hands a solution to two sinks.
    class BothSinks : public SolutionSink
    {
    public:
      BothSinks(SolutionSink &first, SolutionSink &second)
        : first(first)
        , second(second)
      {
      }

      void add_step(const unsigned int step, const double *values) override
      {
        first.add_step(step, values);
        second.add_step(step, values);
      }

      void add_all(const SpaceTimeVector &solution) override
      {
        first.add_all(solution);
        second.add_all(solution);
      }

      void add_all(const DistributedLowRankSolution &solution) override
      {
        first.add_all(solution);
        second.add_all(solution);
      }

    private:
      SolutionSink &first;
      SolutionSink &second;
    };
  } // namespace

  Run::Run(const Setup &setup, const Stopwatch &watch, ResultSink &sink, Inspector *inspector)
    : problem(*setup.problem)
    , p(problem.parameters)
    , footprint(*setup.footprint)
    , watch(watch)
    , sink(sink)
    , ranks(problem.system.system().communicator)
    , inspector(inspector)
    , result(setup.start)
    , peclet(problem)
    , growth(problem)
    , recorder(problem,
               sink,
               [this](const unsigned int point,
                      const unsigned int last_point,
                      const double time,
                      const double *u)
               {
                 require_definite_tensor(problem, time, u);
                 peclet.add(point, last_point, time, u);
                 growth.add(point, last_point, time, u);
               })
    , solver(sink)
  {
  }

  void Run::solve()
  {
    try
    {
      solve_and_take_steps();
    }
    catch (const std::exception &error)
    {
      ranks.run_and_share_errors(
        [&]
        {
          take_steps();
          result.summary.error = cause_of(error);
          if (result.summary.reached_time)
            hand_over();
        });
      if (dynamic_cast<const ExcNewtonFailed *>(&error) == nullptr)
        throw;

      // These may be the cause.
      for (const std::string &warning : warnings_from_steps())
        result.summary.error += '\n' + warning;
      throw ExcNewtonFailed(result.summary.error);
    }
    result.summary.converged = true;
    result.summary.reached_time.reset();
    warn_of_rounding();
    hand_over();
  }

  void Run::scout()
  {
    is_scout = true;
    try
    {
      solve_and_take_steps();
    }
    catch (const std::exception &)
    {
      ranks.run_and_share_errors([&] { take_steps(); });
      throw;
    }
  }

  void Run::repeat(const Run &other)
  {
    is_scout = true;
    ranks.run_and_share_errors(
      [&]
      {
        const ProblemData &given = problem.data->implementation();
        ProblemData data(given, std::make_shared<System>(given.system, other.system->shared_time,
                                                         std::make_shared<SharedWork>()));
        data.set_jumps(other.shared_jumps);
        jumps = other.jumps;
        solve_on(data, other.settings.tolerance);
        take_steps();
      });
  }

  void Run::solve_and_take_steps()
  {
    ranks.run_and_share_errors(
      [&]
      {
        if (p.accuracy > 0)
          solve_to_accuracy();
        else
        {
          jumps = problem.data->implementation().jump_times;
          solve_on(problem.data->implementation(), p.solver.tolerance);
          take_steps();
        }
      });
  }

  void Run::solve_to_accuracy()
  {
    Summary &summary = result.summary;
    TimeRefinement::AdditionalData wanted;
    wanted.landmarks = landmarks_in_time(problem);
    wanted.times = p.output_times;
    wanted.times.insert(wanted.times.end(), p.snapshot_times.begin(), p.snapshot_times.end());
    wanted.times.push_back(p.end_time);
    wanted.for_plots = p.output_times.empty();
    wanted.keep_solutions = false;
    {
      const Timed timed(summary.setup_seconds);
      blame(p.keys, "Time/Accuracy",
            [&] { refinement.emplace(*problem.data, p.accuracy, wanted); });
    }
    jumps = refinement->jumps();

    const std::string origin = p.keys.origin("Time/Accuracy") + ": ";
    for (bool more = true; more;)
    {
      const TimeMatrix &time = refinement->system().system().time_matrix();
      const std::string so_far =
        summary.estimated_time_error
          ? " The estimated error so far is " + two_digits(*summary.estimated_time_error) + "."
          : "";
      sink.note(message("Time mesh: ", time.steps().n_steps(), " steps of ", time.n_stages(),
                        " stages.", so_far));
      try
      {
        // The solver's error must be small beside the accuracy. For the result it must meet the
        // user's tolerance too.
        const double tolerance =
          std::min(refinement->tolerance(), refinement->may_be_last() ? p.solver.tolerance : 1);
        ranks.run_and_share_errors(
          [&]
          {
            footprint.require_room(time.mesh.n_steps(), 0);
            solve_on(refinement->data().implementation(), tolerance);
          });
      }
      catch (const ExcNotEnoughMemory &error)
      {
        const std::string text = message(origin, "The accuracy ", p.accuracy, " is beyond reach.",
                                         so_far, " ", error.cause());
        FRACDEAL_REQUIRE(summary.reached_time, ExcNotEnoughMemory, text);
        throw ExcNotReached(text);
      }
      if (refinement->has_failed())
        sink.note("Newton's method has failed on this mesh.");
      take_steps();

      std::string beyond_reach;
      try
      {
        const Timed timed(summary.setup_seconds);
        more = refinement->next_mesh();
      }
      catch (const ExcNotSupported &error)
      {
        beyond_reach = error.cause();
      }
      if (std::isfinite(refinement->estimated_error()))
        summary.estimated_time_error = refinement->estimated_error();
      FRACDEAL_REQUIRE(beyond_reach.empty(), ExcNotReached, origin, beyond_reach);
      if (is_scout && refinement->may_be_last())
        return;
      if (more && summary.reached_time && !is_scout)
        hand_over();
    }
    FRACDEAL_REQUIRE(!(summary.estimated_time_error > p.accuracy), ExcNotReached, origin,
                     "Rounding alone can move a result by ",
                     two_digits(*summary.estimated_time_error),
                     " of its range, which is more than this accuracy.");
  }

  void Run::solve_on(const ProblemData &data, const double tolerance)
  {
    system = data.system;
    report = {};
    recorder.start(data, refinement ? &*refinement : nullptr);
    shared_jumps = data.jump_times;
    std::optional<BothSinks> both;
    if (is_inspected())
    {
      inspector->start(data, jumps);
      both.emplace(recorder, *inspector);
    }
    SolutionSink &receiver = both ? *both : static_cast<SolutionSink &>(recorder);
    settings = p.solver;
    settings.tolerance = tolerance;
    settings.is_refined = p.accuracy > 0;
    settings.wants_residual = recorder.may_be_last() && !is_scout;
    const auto blame_setting = [&]
    {
      if (solver.blamed != nullptr)
        blame(p.keys, message("Solver/", solver.blamed), [] { throw; });
    };
    try
    {
      ranks.run_and_share_errors([&] { report = solver.solve(data, settings, receiver); });
    }
    catch (const Exception &error)
    {
      // The ranks may have been at different places, so that only some have a setting to blame.
      if (dynamic_cast<const ExcBadInput *>(&error) != nullptr ||
          dynamic_cast<const ExcNotSupported *>(&error) != nullptr)
        ranks.run_and_share_errors(blame_setting);
      throw;
    }
    result.summary.assemble_seconds += report.assemble_seconds;
    result.summary.setup_seconds += report.setup_seconds;
    result.summary.solve_seconds += report.solve_seconds;
    result.summary.verify_seconds += report.verify_seconds;
    FRACDEAL_REQUIRE(report.converged, ExcNotReached, "No convergence in ", report.iterations,
                     " iterations. ",
                     report.iterations < settings.max_iterations
                       ? "Rounding keeps this method from the tolerance. Try"
                       : "Raise Maximum iterations, or try",
                     " Method = auto.");
  }

  void Run::take_steps()
  {
    if (!recorder.close(result))
      return;
    Summary &summary = result.summary;
    if (is_inspected() && summary.reached_time >= p.end_time * (1 - 1e-12))
      inspector->finish(result, recorder.quantities());
    summary.scheme = p.scheme;
    summary.steps = system->time_matrix().steps().n_steps();
    summary.time_points = system->time_matrix().mesh.n_steps();
    summary.unknowns = problem.system.n_free_unknowns() / problem.system.time_operator().n_steps() *
                       summary.time_points;

    // Only stepping can end part of the way, and so without a report.
    const bool has_report = report.method != Method::automatic;
    summary.method = name_of(has_report ? report.method : Method::stepping);
    summary.reason = report.reason;
    summary.spatial_solver = report.spatial_solver ? name_of(*report.spatial_solver) : "";
    summary.scaling = !report.is_scaled ? "" : *report.is_scaled ? "on" : "off";
    summary.divided = footprint.is_divided                                       ? "space"
                      : ranks.size() > 1 && has_report && !report.spatial_solver ? "steps"
                                                                                 : "nothing";
    summary.iterations = report.iterations;
    summary.nonlinear_iterations = report.nonlinear_iterations;
    summary.relative_residual = report.relative_residual;
    summary.preconditioned_residual = report.preconditioned_residual;
    summary.rank = report.rank;
  }

  void Run::hand_over()
  {
    Result latest = result;
    Summary &summary = latest.summary;
    for (const std::string &warning : warnings_from_steps())
      summary.warnings.push_back(warning);
    rusage usage = {};
    getrusage(RUSAGE_SELF, &usage);
    summary.peak_memory_bytes =
      static_cast<std::uint64_t>(ranks.max(1024. * static_cast<double>(usage.ru_maxrss)));
    summary.mpi_ranks = ranks.size();
    summary.threads = n_threads();
    summary.verify_seconds += recorder.verify_seconds;
    summary.output_seconds += recorder.output_seconds;
    summary.total_seconds = watch.seconds();
    sink.take_result(std::move(latest));
  }

  std::vector<std::string> Run::warnings_from_steps() const
  {
    const bool is_factorized = p.solver.spatial_solver == SpatialSolver::factorization ||
                               report.spatial_solver == SpatialSolver::factorization;
    std::vector<std::string> all = {peclet.warning(), growth.warning(!is_factorized)};
    all.erase(std::remove(all.begin(), all.end(), ""), all.end());
    return all;
  }

  void Run::warn_of_rounding()
  {
    std::vector<std::string> &warnings = result.summary.warnings;
    const std::string origin = p.keys.origin("Solver/Tolerance");
    const double tolerance = p.solver.tolerance;
    if (tolerance < least_tolerance)
      warnings.push_back(message(origin,
                                 ": Rounding keeps the error from following a tolerance below ",
                                 least_tolerance, ". It is bounded as for that."));

    // Above the order 1, short steps have huge rows. An accuracy takes their rounding into account.
    const bool has_huge_rows = p.accuracy > 0 && p.highest_order() > 1;
    if (!has_huge_rows && report.relative_residual > std::max(1000 * tolerance, 1e-9))
      warnings.push_back(
        "The true residual of " + two_digits(report.relative_residual) +
        " is far above the tolerance. The problem is so ill-conditioned that rounding u leaves "
        "such a residual. To be sure of the result, compare it with another Method.");

    // The largest weight of T is N^alpha times its slowest rate, and is rounded like any number.
    const double error = 5e-16 * std::pow(p.n_points(), p.highest_order());
    if (p.accuracy == 0 && p.highest_order() > 1 && error > allowed_relative_error(tolerance))
      warnings.push_back(message(origin, ": With the order ", p.highest_order(), " and ", p.n_steps,
                                 " steps, rounding alone can move the solution by ",
                                 two_digits(error),
                                 " of its range, which is more than this tolerance stands for."));
  }
} // namespace fracdeal::internal::front
