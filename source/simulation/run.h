#pragma once

#include <fracdeal/simulation/simulation.h>

#include "cells/inspector.h"
#include "result/recorder.h"
#include "simulation/setup.h"
#include "watches/growth_watch.h"
#include "watches/peclet_watch.h"

namespace fracdeal::internal::front
{
  /// Takes a Problem through the last two stages: it has the Solver solve it on one time mesh after
  /// the other, and the Recorder make a Result of each. All members are collective.
  class Run
  {
  public:
    /// The stopwatch runs since the solve began. An inspector gets a reading of the last solution.
    /// It keeps references.
    Run(const Setup &setup,
        const Stopwatch &watch,
        ResultSink &sink,
        Inspector *inspector = nullptr);

    /// Hands the sink the result, or before an exception what it has reached.
    void solve();

    /// These two serve only the inspector. The first stops at the solution that plans the steps,
    /// and the second takes the last time mesh of another run.
    void scout();
    void repeat(const Run &other);

    double reached_time() const { return result.summary.reached_time.value_or(0); }
    unsigned int time_points() const { return result.summary.time_points; }

  private:
    bool is_inspected() const
    {
      return inspector != nullptr && (is_scout || recorder.may_be_last());
    }

    void solve_and_take_steps();
    void solve_to_accuracy();

    /// Leaves the solution with the recorder. Throws ExcNotReached if an iteration gives up.
    void solve_on(const ProblemData &data, double tolerance);

    /// Makes what the recorder has the result, unless that is the better one.
    void take_steps();

    void hand_over();

    std::vector<std::string> warnings_from_steps() const;
    void warn_of_rounding();

    const Problem &problem;
    const Parameters &p;
    const Footprint &footprint;
    const Stopwatch &watch;
    ResultSink &sink;
    const Communicator &ranks;
    Inspector *const inspector;

    /// Whether the result is for the inspector alone.
    bool is_scout = false;

    Result result;
    PecletWatch peclet;
    GrowthWatch growth;
    std::optional<TimeRefinement> refinement;
    Recorder recorder;
    Solver solver;

    /// What is being solved and how, and what the solver has said of it.
    std::shared_ptr<const System> system;
    SolveSettings settings;
    SolveReport report;

    /// When the data jumps, and those of the jumps that lie within steps.
    std::vector<double> jumps;
    std::vector<double> shared_jumps;
  };
} // namespace fracdeal::internal::front
