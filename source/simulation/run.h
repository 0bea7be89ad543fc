#pragma once

#include <fracdeal/simulation/simulation.h>

#include "base/stopwatch.h"
#include "problem/footprint.h"
#include "result/recorder.h"
#include "watches/growth_watch.h"
#include "watches/peclet_watch.h"

namespace fracdeal::internal::front
{
  /// Takes a Problem through the last two stages: it has the Solver solve it on one time mesh after
  /// the other, and the Recorder make a Result of each. All members are collective.
  class Run
  {
  public:
    /// `start` has what is known before the solve, and the stopwatch runs since its beginning. It
    /// keeps references.
    Run(const Problem &problem,
        const Footprint &footprint,
        Result start,
        const Stopwatch &watch,
        ResultSink &sink);

    /// Hands the sink the result, or before an exception what it has reached.
    void solve();

  private:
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

    Result result;
    PecletWatch peclet;
    GrowthWatch growth;
    std::optional<TimeRefinement> refinement;
    Recorder recorder;
    Solver solver;

    /// The system that is being solved, and what the solver has said of it.
    std::shared_ptr<const System> system;
    SolveReport report;
  };
} // namespace fracdeal::internal::front
