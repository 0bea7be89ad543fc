#pragma once

#include "solve/solver.h"
#include "solvers/all_at_once/two_sided.h"
#include "solvers/all_at_once/two_sided_solve.h"
#include "solvers/spatial/spatial_costs.h"

namespace fracdeal::internal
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

  /// Runs the methods that it is told to on one time mesh, and reports on the last.
  class MethodRunner
  {
  public:
    /// It keeps references. `blamed` is as in Solver.
    MethodRunner(const ProblemData &data,
                 const SolveSettings &settings,
                 SolutionSink &sink,
                 Progress &progress,
                 const char *&blamed);

    void run(const Attempt &attempt);

    /// These set the preconditioner up, and scale it or not, unless that is done.
    void set_up_preconditioner(bool only_if_cheap);
    void choose_scaling();

    void note(const std::string &text);
    void start_phase(const std::string &name);

    const ProblemData &data;
    const System &system;
    const Communicator &ranks;
    const SolveSettings &settings;

    SolveReport report;
    std::optional<TwoSided> two_sided;

    /// After an exception: whether the progress or the sink has thrown it. That is no failure of a
    /// method.
    bool is_calling_out = false;

  private:
    /// Calls the progress or the sink.
    void call_out(const std::function<void()> &f);

    /// A relative residual falls about geometrically, so its digits tell how far it has come.
    void show(const char *what, unsigned int count, double residual, double goal);

    /// Runs f, and names the setting if that throws.
    void blame(const char *setting, const std::function<void()> &f);

    void solve_all_at_once(const Attempt &attempt);
    unsigned int affordable_restart(double overhead);
    void iterate(const Attempt &attempt,
                 SpaceTimeVector &solution,
                 SpaceTimeVector &rhs,
                 const Reassemble &reassemble,
                 unsigned int restart);

    void solve_in_space(const Attempt &attempt);
    void solve_by_steps(const SpatialSettings &in_space);
    void solve_in_low_rank(const SpatialSettings &in_space, unsigned int max_rank);
    void announce(SpatialSolver solver);

    SolutionSink &sink;
    Progress &progress;
    const char *&blamed;
    bool has_chosen_scaling = false;
  };
} // namespace fracdeal::internal
