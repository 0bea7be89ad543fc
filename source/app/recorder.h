#pragma once

#include "app/balance.h"
#include "app/console.h"
#include "app/growth_watch.h"
#include "app/model.h"
#include "app/output_folder.h"
#include "app/peclet_watch.h"
#include "base/communicator.h"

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

    /// Hands the steps on to a refinement, and keeps only those of a mesh that may be its last.
    void serve(TimeRefinement &given) { refinement = &given; }

    /// Whether the solution on the current mesh may become the result.
    bool keeps_results() const { return refinement == nullptr || refinement->may_be_last(); }

    /// `values` has the local unknowns.
    void add_step(unsigned int step, const double *values);
    void add_all(const SpaceTimeVector &solution);
    void add_all(const DistributedLowRankSolution &solution);

    /// For a run whose results will not be kept.
    void stop_writing() { folder = nullptr; }

    /// Writes the list of snapshots, the probes and the balance.
    void finish();

    std::optional<double> max_error;

    /// For each probe the values at t_0 = 0, ..., t_N.
    std::vector<std::vector<double>> histories;

    std::optional<Balance> balance;
    PecletWatch peclet;
    GrowthWatch growth;

    /// The time spent here.
    double verify_seconds = 0;
    double output_seconds = 0;

  private:
    using Values = dealii::Vector<double>;

    /// `extract_own` gives a step of this rank's share without communicating. `add_balance` is
    /// called if the results are kept. `local` has the local unknowns of the solution.
    template <typename Solution, typename Local, typename Extract>
    void add_all(const Solution &solution,
                 const Local &local,
                 const Extract &extract_own,
                 const std::function<void()> &add_balance);

    void choose_snapshots();
    void write_collection(std::ostream &out) const;
    void write_probes(std::ostream &out) const;

    /// Points in time count from t_0.
    double time_at(unsigned int point) const;
    bool is_resolved(unsigned int point) const;
    void add_point(unsigned int point, const double *values);
    void keep_snapshot(unsigned int point, const double *values);
    void write_snapshot(unsigned int point, const double *values);
    void measure_error(unsigned int step, const double *values);

    const Parameters &p;
    const Model &model;
    OutputFolder *folder;
    const internal::Communicator &ranks;

    /// Those that take turns at the steps, which they do unless each has a part of every step.
    const internal::Communicator sharing;

    /// Whether this rank sends its part of each snapshot to the one that has the folder.
    const bool sends_snapshots;

    Console &console;
    TimeRefinement *refinement = nullptr;
    std::vector<unsigned int> snapshots;

    /// Snapshots by their points, which wait until their time mesh is known to be the last.
    std::map<unsigned int, std::vector<double>> held_back;

    /// It is made for the first snapshot.
    std::optional<VtuWriter> writer;
    bool has_picture = false;

    /// The exact solution, and its values at the nodes for the last time that needed them.
    std::optional<internal::SampledField> exact;
    std::vector<double> exact_values;
  };
} // namespace fracdeal::app
