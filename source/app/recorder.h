#pragma once

#include "app/balance.h"
#include "app/console.h"
#include "app/growth_watch.h"
#include "app/peclet_watch.h"
#include "app/snapshots.h"

#include <deal.II/lac/vector.h>

namespace fracdeal::app
{
  /// Takes error, probes, balance and snapshots from a solution, in whichever form that comes. All
  /// members are collective, but for add_step() on a domain that is not divided.
  class Recorder
  {
  public:
    /// Only rank 0 has a folder. Calls start(), unless the time mesh is yet to be chosen.
    Recorder(const Parameters &parameters,
             const Model &model,
             OutputFolder *folder,
             const internal::Communicator &ranks,
             Console &console);

    /// Forgets all steps so far, and gets ready for those of the model's current time mesh.
    void start();

    /// Hands the steps, the probes and the balance on to a refinement.
    void serve(TimeRefinement &given) { refinement = &given; }

    /// Whether the solution on the current mesh may become the result.
    bool keeps_results() const { return refinement == nullptr || refinement->may_be_last(); }

    /// `values` has the local unknowns.
    void add_step(unsigned int step, const double *values);
    void add_all(const SpaceTimeVector &solution);
    void add_all(const DistributedLowRankSolution &solution);

    /// After the last step of a mesh: completes the probes and the balance.
    void close();

    /// Writes the snapshots that are left, the probes and the balance.
    void write();

    std::optional<double> max_error;

    /// For each probe the values at t = 0 and at each time point.
    std::vector<std::vector<double>> histories;

    std::optional<Balance> balance;
    PecletWatch peclet;
    GrowthWatch growth;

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

    /// Points in time count from t = 0.
    double time_at(unsigned int point) const;
    void add_point(unsigned int point, const double *values);
    void measure_error(unsigned int step, const double *values);

    /// The values of a point with the boundary values as they are given. They may be in `mended`.
    const double *as_given(unsigned int point, const double *values);

    /// Those of the rows of a table.
    std::vector<double> row_times() const;
    void write_table(const char *name,
                     const std::string &header,
                     const std::vector<std::vector<double>> &columns) const;

    const Parameters &p;
    const Model &model;
    OutputFolder *folder;
    const internal::Communicator &ranks;

    /// Those that take turns at the steps, which they do unless each has a part of every step.
    const internal::Communicator sharing;

    Console &console;
    TimeRefinement *refinement = nullptr;
    Snapshots snapshots;
    std::vector<double> mended;

    /// The exact solution, and its values at the nodes for the last time that needed them.
    std::optional<internal::SampledField> exact;
    std::vector<double> exact_values;
  };
} // namespace fracdeal::app
