#include "app/run.h"

#include "app/missed_data.h"
#include "app/solver.h"
#include "base/available_memory.h"
#include "base/require.h"
#include "solvers/error_budget.h"

#include <sys/resource.h>

namespace fracdeal::app
{
  using internal::format_bytes;
  using internal::message;

  namespace
  {
    class Run
    {
    public:
      Run(const Parameters &given,
          const internal::Communicator &ranks,
          Console &console,
          const std::function<void()> &need_mpi)
        : p(given)
        , ranks(ranks)
        , console(console)
        , need_mpi(need_mpi)
      {
      }

      void prepare();
      void solve();
      Summary finish(const Stopwatch &since_start);

    private:
      void check_size(const Footprint &estimate);
      void require_memory(double needed) const;
      void solve_on_current_mesh();
      void solve_to_accuracy();

      /// With an accuracy, the steps and the tolerance follow the time mesh that is being solved.
      Parameters p;

      const internal::Communicator &ranks;
      Console &console;
      const std::function<void()> &need_mpi;
      Summary summary;
      std::optional<OutputFolder> folder;
      std::optional<Footprint> footprint;
      std::unique_ptr<Model> model;
      std::optional<TimeRefinement> refinement;
      std::optional<Recorder> recorder;
    };

    void Run::require_memory(const double needed) const
    {
      const double left = memory_left(ranks);
      const bool all_at_once = p.method != Method::automatic && p.method < Method::stepping;
      FRACDEAL_REQUIRE(
        needed <= left, ExcNotEnoughMemory, "With ", footprint->n_dofs, " nodes and ", p.n_steps,
        " steps, Method = ", name_of(p.method), " needs at least ", format_bytes(needed),
        " of memory", ranks.size() > 1 ? " on each rank" : "", ", but only ", format_bytes(left),
        " is available.",
        all_at_once ? " The methods 'stepping' and 'low rank' need far less for many steps." : "");
    }

    void Run::check_size(const Footprint &estimate)
    {
      footprint.emplace(estimate);
      const double needed = estimate.base + estimate.least(p.method);
      require_memory(needed);
      FRACDEAL_REQUIRE(std::max(estimate.n_dofs, estimate.n_cells) < 2e9, ExcNotSupported,
                       "A mesh with ", estimate.n_dofs, " nodes exceeds deal.II's indices.");
      if (folder)
        folder->require_space(std::min(p.n_snapshots, p.n_steps + 1) *
                                (1000 + 4 * estimate.n_dofs) +
                              8. * p.n_steps * static_cast<double>(p.probes.size()));
      console.note(message("Problem: ", estimate.n_dofs, " nodes and ", p.n_steps, " steps in ",
                           p.dim, "D. Memory: at least ", format_bytes(needed), " of the ",
                           format_bytes(memory_left(ranks)), " available."));
      console.phase("Assembling the matrices");
    }

    void Run::prepare()
    {
      if (p.neumann_ids.empty() && !(p.flux.is_zero() && p.robin.is_zero()))
        console.note(
          "Neumann flux and Robin coefficient have no effect, since Neumann ids is empty.");
      if (p.accuracy > 0 && p.settings["Time/Grading"] != "1")
        console.note("Grading has no effect, since Accuracy chooses the time mesh.");
      if (p.tolerance < internal::least_tolerance)
        summary.warnings.push_back(message(p.settings.origin("Solver/Tolerance"),
                                           ": Rounding keeps the error from following "
                                           "a tolerance below ",
                                           internal::least_tolerance,
                                           ". It is bounded as for that."));
      ranks.run_and_share_errors(
        [&]
        {
          if (ranks.rank() == 0)
            folder.emplace(p.directory);
        });
      ranks.run_and_share_errors(
        [&]
        {
          const Timed timed(summary.assemble_seconds);
          model = Model::create(p, ranks.size(),
                                [&](const Footprint &estimate) { check_size(estimate); });
        });
      {
        const Timed timed(summary.setup_seconds);
        model->make_system(p.time_operator(), ranks.get());
      }
      {
        const Timed timed(summary.assemble_seconds);
        model->make_data();
      }
      model->set_progress([&](const std::size_t done, const std::size_t total)
                          { console.progress(done, total); });
      recorder.emplace(p, *model, folder ? &*folder : nullptr, ranks, console);
      ranks.run_and_share_errors(
        [&]
        {
          const Timed timed(summary.verify_seconds);
          if (ranks.rank() == 0)
            for (const std::string &warning : warn_of_missed_data(p, *model))
              summary.warnings.push_back(warning);
        });
    }

    void Run::solve_on_current_mesh()
    {
      summary.steps = p.n_steps;
      summary.unknowns = model->system().n_free_unknowns();
      Solver{p, *model, *footprint, *recorder, summary, ranks, console, need_mpi}.solve();
    }

    void Run::solve_to_accuracy()
    {
      const auto blamed = [&](const std::function<void()> &f)
      {
        const Timed timed(summary.setup_seconds);
        p.blame("Time/Accuracy", f);
      };
      TimeRefinement::AdditionalData settings;
      settings.landmarks = landmarks_in_time(*model);
      settings.max_steps = std::max(settings.max_steps, 2 * p.n_steps);
      blamed([&] { refinement.emplace(model->data(), p.accuracy, settings); });
      recorder->serve(*refinement);

      // The solver's error must be small beside the accuracy. For the result it must meet the
      // user's tolerance too.
      const double wanted_tolerance = p.tolerance;
      for (bool more = true; more && summary.converged;)
      {
        model->follow(*refinement);
        p.n_steps = model->system().time_operator().n_steps();
        p.tolerance = std::min(1e-3 * p.accuracy, refinement->may_be_last() ? wanted_tolerance : 1);
        const double reached = refinement->estimated_error();
        const std::string so_far = std::isfinite(reached)
                                     ? " The estimated error so far is " + scientific(reached) + "."
                                     : "";
        console.note(message("Time mesh: ", p.n_steps, " steps.", so_far));
        try
        {
          ranks.run_and_share_errors([&] { require_memory(footprint->least(p.method)); });
          recorder->start();
          solve_on_current_mesh();
          if (summary.converged)
            blamed([&] { more = refinement->next_mesh(); });
        }
        catch (const ExcNotEnoughMemory &error)
        {
          throw ExcNotEnoughMemory(message(p.settings.origin("Time/Accuracy"), ": The accuracy ",
                                           p.accuracy, " is beyond reach.", so_far, " ",
                                           error.cause()));
        }
      }
      if (summary.converged)
        summary.estimated_time_error = refinement->estimated_error();
    }

    void Run::solve()
    {
      if (p.accuracy > 0)
        solve_to_accuracy();
      else
        solve_on_current_mesh();
    }

    Summary Run::finish(const Stopwatch &since_start)
    {
      recorder->finish();
      if (summary.converged && summary.relative_residual > std::max(1000 * p.tolerance, 1e-9))
        summary.warnings.push_back(
          "The true residual of " + scientific(summary.relative_residual) +
          " is far above the tolerance. The problem is so ill-conditioned that rounding u leaves "
          "such a residual. To be sure of the result, compare it with another Method.");
      summary.max_error = recorder->max_error;
      for (const std::vector<double> &history : recorder->histories)
        summary.probes.push_back(history.back());
      summary.verify_seconds += recorder->verify_seconds;
      summary.output_seconds += recorder->output_seconds;
      rusage usage = {};
      getrusage(RUSAGE_SELF, &usage);
      summary.peak_memory =
        static_cast<std::uint64_t>(ranks.max(1024. * static_cast<double>(usage.ru_maxrss)));
      summary.n_ranks = ranks.size();
      summary.n_threads = internal::n_threads();
      summary.total_seconds = since_start.seconds();
      ranks.run_and_share_errors(
        [&]
        {
          if (!folder || !summary.converged)
            return;
          summary.directory = std::filesystem::absolute(p.directory).lexically_normal();
          folder->write(OutputFolder::parameters_name,
                        [&](std::ostream &out) { out << p.settings.print(); });
          folder->write(OutputFolder::summary_name,
                        [&](std::ostream &out) { out << summary.json(); });
          folder->publish();
        });
      console.phase("");
      return summary;
    }
  } // namespace

  Summary run(const Parameters &parameters,
              const internal::Communicator &ranks,
              Console &console,
              const Stopwatch &since_start,
              const std::function<void()> &need_mpi)
  {
    Run state(parameters, ranks, console, need_mpi);
    state.prepare();
    state.solve();
    return state.finish(since_start);
  }
} // namespace fracdeal::app
