#include "app/accuracy.h"

#include "app/missed_data.h"
#include "app/size_check.h"

namespace fracdeal::app
{
  using internal::message;

  std::unique_ptr<TimeRefinement> solve_to_accuracy(Solver &solver, Parameters &p, Model &model)
  {
    Summary &summary = solver.summary;
    std::unique_ptr<TimeRefinement> refinement;
    const auto blamed = [&](const std::function<void()> &f)
    {
      const Timed timed(summary.setup_seconds);
      p.blame("Time/Accuracy", f);
    };
    TimeRefinement::AdditionalData settings;
    settings.landmarks = landmarks_in_time(model);
    settings.times = p.output_times;
    settings.times.insert(settings.times.end(), p.snapshot_times.begin(), p.snapshot_times.end());
    settings.times.push_back(p.end_time);
    settings.for_plots = p.output_times.empty();
    settings.keep_solutions = false;
    blamed([&]
           { refinement = std::make_unique<TimeRefinement>(model.data(), p.accuracy, settings); });
    model.follow(*refinement);
    solver.recorder.serve(*refinement);

    // The solver's error must be small beside the accuracy. For the result it must meet the
    // user's tolerance too.
    const double wanted_tolerance = p.tolerance;
    for (bool more = true; more && summary.converged;)
    {
      p.n_stages = model.system().time_operator().n_stages();
      p.n_steps = model.system().time_operator().n_steps() / p.n_stages;
      p.tolerance =
        std::min(refinement->tolerance(), refinement->may_be_last() ? wanted_tolerance : 1);
      const double reached = refinement->estimated_error();
      const std::string so_far =
        std::isfinite(reached) ? " The estimated error so far is " + scientific(reached) + "." : "";
      solver.console.note(
        message("Time mesh: ", p.n_steps, " steps of ", p.n_stages, " stages.", so_far));
      try
      {
        solver.ranks.run_and_share_errors(
          [&]
          { require_room(p, model.footprint(), model.footprint().least(p.method), solver.ranks); });
        solver.recorder.start();
        solver.solve();
        if (refinement->has_failed())
          solver.console.note("Newton's method has failed on this mesh.");
        else
          solver.recorder.close();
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
    return refinement;
  }
} // namespace fracdeal::app
