#include "app/run.h"

#include "app/accuracy.h"
#include "app/mesh_names.h"
#include "app/missed_data.h"
#include "app/size_check.h"
#include "app/table/table.h"
#include "app/text_file.h"
#include "solvers/error_budget.h"

#include <sys/resource.h>

namespace fracdeal::app
{

  using internal::message;

  namespace
  {
    /// The course of one run, from the checks of its parameters to the published results.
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
      /// Says what the mesh and the tables hold.
      void report_input();

      /// Takes fixed steps if the data has no accuracy in time, and the user has asked for none.
      bool gives_up_accuracy();

      std::vector<std::string> warnings_from_steps() const;
      void warn_of_rounding_in_time();

      /// With an accuracy, the steps and the tolerance follow the time mesh that is being solved.
      Parameters p;

      const internal::Communicator &ranks;
      Console &console;
      const std::function<void()> &need_mpi;
      Summary summary;
      std::optional<OutputFolder> folder;
      std::optional<Model> model;
      std::unique_ptr<TimeRefinement> refinement;
      std::optional<Recorder> recorder;
    };

    void Run::report_input()
    {
      summary.assemble_seconds = p.read_seconds;
      summary.warnings = p.warnings;
      double n_cells = p.mesh ? static_cast<double>(p.mesh->n_file_cells) : 1;
      summary.measure = p.mesh ? p.mesh->measure : 1;
      for (int d = 0; d < p.dim; ++d)
      {
        n_cells *= std::ldexp(p.mesh ? 1 : p.cells[d], static_cast<int>(p.refinements));
        summary.measure *= p.mesh ? 1 : p.upper[d] - p.lower[d];
      }

      // A larger mesh is about to be refused.
      summary.n_cells = static_cast<std::uint64_t>(std::min(n_cells, 1e18));
      if (p.mesh)
      {
        console.note(describe_mesh(p));
        summary.boundary_names = boundary_names(*p.mesh);
      }
      for (const auto &[name, table] : p.scope.tables)
        console.note("Table " + name + ": " + table->describe() + ".");
    }

    bool Run::gives_up_accuracy()
    {
      const char *key = nullptr;
      if (p.accuracy > 0 && folded(p.settings["Time/Accuracy"]) == "auto")
        ranks.run_and_share_errors([&] { key = key_with_moving_edge(p, *model); });
      if (key == nullptr)
        return false;
      p.accuracy = 0;
      p.n_stages = 3;
      p.n_steps = 256;
      p.grading = 1.5;
      summary.warnings.push_back(message(
        p.settings.origin(key), ": The data has a sharp edge that moves. The cells see it as one ",
        "jump for each quadrature point, so the run takes ", p.n_steps,
        " steps and does not check ",
        "their error. Smooth the edge over a cell or two, as with tanh, or set Time/Steps."));
      return true;
    }

    void Run::prepare()
    {
      report_input();
      if (p.neumann_ids.empty() && !(p.flux.is_zero() && p.robin.is_zero()))
        console.note(
          "Neumann flux and Robin coefficient have no effect, since Neumann ids is empty.");
      for (const auto &[key, usual] :
           {std::pair("Scheme", "L1"), {"Stages", "3"}, {"Grading", "1"}})
        if (p.accuracy > 0 && p.settings[message("Time/", key)] != usual)
          console.note(message(key, " has no effect, since Accuracy chooses the scheme and the ",
                               "steps. For fixed ones, set Steps and no Accuracy."));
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
      const auto check = [&](const Footprint &estimate)
      {
        check_size(p, estimate, folder ? &*folder : nullptr, ranks, console);
        console.phase("Assembling the matrices");
      };
      const auto time = [&] { return p.time_operator(); };
      model.emplace(p, ranks, check, time, summary);
      if (gives_up_accuracy())
        model.emplace(p, ranks, check, time, summary);
      model->set_progress([&](const std::size_t done, const std::size_t total)
                          { console.progress(done, total); });
      recorder.emplace(p, *model, folder ? &*folder : nullptr, ranks, console);
      ranks.run_and_share_errors(
        [&]
        {
          const Timed timed(summary.verify_seconds);
          if (p.accuracy == 0)
            for (const std::string &warning : fit_data_to_steps(p, *model))
              summary.warnings.push_back(warning);
          if (ranks.rank() == 0 || model->footprint().is_divided)
            for (const std::string &warning : warn_of_missed_data(p, *model))
              summary.warnings.push_back(warning);
        });
    }

    void Run::solve()
    {
      Solver solver = {p, *model, *recorder, summary, ranks, console, need_mpi};
      try
      {
        if (p.accuracy > 0)
          refinement = solve_to_accuracy(solver, p, *model);
        else
        {
          solver.solve();
          recorder->close();
        }
      }
      catch (const ExcNewtonFailed &error)
      {
        // A run that fails gives no warnings, and these may be the cause.
        std::string text = error.cause();
        for (const std::string &warning : warnings_from_steps())
          text += '\n' + warning;
        throw ExcNewtonFailed(text);
      }
    }

    std::vector<std::string> Run::warnings_from_steps() const
    {
      const bool is_factorized = p.spatial_solver == SpatialSolver::factorization ||
                                 summary.spatial_solver == "factorization";
      std::vector<std::string> all = {recorder->peclet.warning(),
                                      recorder->growth.warning(!is_factorized)};
      all.erase(std::remove(all.begin(), all.end(), ""), all.end());
      return all;
    }

    void Run::warn_of_rounding_in_time()
    {
      if (summary.estimated_time_error > p.accuracy)
        summary.warnings.push_back(message(p.settings.origin("Time/Accuracy"),
                                           ": Rounding alone can move a result by ",
                                           scientific(*summary.estimated_time_error),
                                           " of its range, which is more than this accuracy."));

      // The largest weight of T is N^alpha times its slowest rate, and is rounded like any number.
      const double error = 5e-16 * std::pow(p.n_points(), p.highest_order());
      if (p.accuracy == 0 && p.highest_order() > 1 &&
          error > internal::allowed_relative_error(p.tolerance))
        summary.warnings.push_back(message(
          p.settings.origin("Solver/Tolerance"), ": With the order ", p.highest_order(), " and ",
          p.n_steps, " steps, rounding alone can move the solution by ", scientific(error),
          " of its range, which is more than this tolerance stands for."));
    }

    Summary Run::finish(const Stopwatch &since_start)
    {
      if (summary.converged)
        recorder->write();
      if (summary.converged && summary.relative_residual > std::max(1000 * p.tolerance, 1e-9))
        summary.warnings.push_back(
          "The true residual of " + scientific(summary.relative_residual) +
          " is far above the tolerance. The problem is so ill-conditioned that rounding u leaves "
          "such a residual. To be sure of the result, compare it with another Method.");
      for (const std::string &warning : warnings_from_steps())
        summary.warnings.push_back(warning);
      warn_of_rounding_in_time();
      summary.max_error = recorder->max_error;
      summary.content = recorder->balance->columns[0].back();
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
