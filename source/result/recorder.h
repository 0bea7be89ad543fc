#pragma once

#include <fracdeal/result/result.h>

#include "result/balance.h"
#include "solve/solver.h"
#include "time/time_matrix.h"

#include <deal.II/lac/vector.h>

namespace fracdeal::internal::front
{
  /// Makes the fifth stage, a Result: it takes error, probes, balance and snapshots from a
  /// solution, in whichever form that comes. All members are collective, but for add_step() where
  /// space is not divided.
  class Recorder : public SolutionSink
  {
  public:
    /// Is shown the solution after so many of all steps, if they come one by one.
    using StepWatch =
      std::function<void(unsigned int n_done, unsigned int n_steps, double time, const double *u)>;

    /// It keeps references.
    Recorder(const Problem &problem, ResultSink &sink, StepWatch watch);

    /// Gets ready for the time mesh of this data. If that is the mesh of a refinement, it hands the
    /// steps, the probes and the balance on to that.
    void start(const ProblemData &given, TimeRefinement *its_refinement);

    void add_step(unsigned int step, const double *values) override;
    void add_all(const SpaceTimeVector &solution) override;
    void add_all(const DistributedLowRankSolution &solution) override;

    /// Whether the solution on the current mesh may become the result.
    bool may_be_last() const { return refinement == nullptr || refinement->may_be_last(); }

    /// Puts the rows of all whole steps so far in the place of those in `result`, and sets its
    /// `reached_time`, unless that is the better one. It says whether it has done so. The next call
    /// needs a new start.
    bool close(Result &result);

    /// After close(), as Balance has them.
    std::vector<TimeRefinement::Quantity> quantities() const { return balance->quantities(); }

    /// The time spent here.
    double verify_seconds = 0;
    double output_seconds = 0;

  private:
    using Values = dealii::Vector<double>;

    /// `extract_own` gives a step of this rank's share without communicating. `local` has the local
    /// unknowns of the solution.
    template <typename Solution, typename Local, typename Extract>
    void add_all(const Solution &solution,
                 const Local &local,
                 const Extract &extract_own,
                 const std::function<void()> &add_balance);

    /// Forgets all steps but t = 0.
    void reset();

    const TimeMatrix &time() const { return data->system->time_matrix(); }

    /// Points in time count from t = 0.
    double time_at(unsigned int point) const;
    void add_point(unsigned int point, const double *values);
    void add_to_probes(unsigned int point, const double *values);
    void measure_error(unsigned int step, const double *values);

    /// The points come in order, and it ignores needless ones. The first rank's sink gets each
    /// snapshot as soon as it is whole.
    void add_to_snapshots(unsigned int point, const double *values);

    /// Makes it the next snapshot.
    void hand_on(double time, std::vector<double> values);

    /// Copies a whole step for as long as a snapshot is still to come.
    void keep_latest(const double *values);

    /// A mesh that only prepares the next does not replace the result of one that might have been
    /// the last.
    bool keeps_earlier_result() const { return has_whole_result && !may_be_last(); }

    /// The values of a point with the boundary values as they are given. They may be in `mended`.
    const double *as_given(unsigned int point, const double *values);

    /// Those of the result's rows, up to a point.
    std::vector<double> row_times(unsigned int last_point) const;

    const Problem &problem;
    const Parameters &p;
    ResultSink &sink;
    const StepWatch watch;
    const Communicator &ranks;

    /// Those that take turns at the steps, which they do unless each has a part of every step.
    const Communicator sharing;

    const ProblemData *data = nullptr;
    TimeRefinement *refinement = nullptr;

    /// The last point of the last whole step.
    unsigned int reached = 0;
    std::vector<double> latest;
    bool has_whole_result = false;

    /// For each probe the values at t = 0 and at each time point.
    std::vector<std::vector<double>> histories;

    std::optional<Balance> balance;
    std::vector<double> mended;

    /// The times of the snapshots, which may lie between the points, and how to make each.
    std::vector<double> snapshot_times;
    std::vector<Interpolation> recipes;
    std::size_t n_made = 0;

    /// The points that the next snapshots still need.
    std::map<unsigned int, std::vector<double>> recent;

    /// The exact solution, and its values at the nodes for the last time that needed them.
    std::optional<SampledField> exact;
    std::vector<double> exact_values;
    std::optional<double> max_error;

    /// Over the cells of this rank, if it has had the last step.
    double l2_error = 0;
  };
} // namespace fracdeal::internal::front
