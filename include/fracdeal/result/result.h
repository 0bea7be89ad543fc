#pragma once

/// @file
/// What a Simulation gives.

#include <fracdeal/base/progress.h>
#include <fracdeal/result/summary.h>
#include <fracdeal/result/vtu_writer.h>

#include <memory>

namespace fracdeal
{
  /// The field at one time.
  struct Snapshot
  {
    double time = 0;                        ///< It may lie between two steps.
    std::vector<double> values;             ///< At each point of the picture.
    std::shared_ptr<const Picture> picture; ///< The same for all snapshots of a solve.
    double precision = 0;                   ///< The fraction of its range that a file must keep.
    bool is_final = true;                   ///< If not, a finer time mesh may give it again.
  };

  /// The fifth stage: the outcome of one solve. It needs nothing of the Simulation that made it.
  struct Result
  {
    /// Writes a header, and a row for each time, as in probes.csv.
    void write_probes(std::ostream &out) const;

    /// The same as in balance.csv.
    void write_balance(std::ostream &out) const;

    /// The times as in "2024-03-01 08:00:00", or none if the summary has no start date. They have
    /// its offset from UTC if it has one, and milliseconds if two lie within a second.
    std::vector<std::string> dates() const;

    /// t = 0 and the Output/Times, or without those enough for a plot.
    std::vector<double> times;

    /// For each probe, u at those times.
    std::vector<std::vector<double>> probes;

    /// For each probe, a name such as "u(0.5, 0.25)".
    std::vector<std::string> probe_names;

    /// The integral of w u at those times.
    std::vector<double> content;

    /// For each boundary id that is not periodic, the amount per time that leaves there.
    std::map<unsigned int, std::vector<double>> fluxes;

    /// For each of those, the integral of its flux over time.
    std::map<unsigned int, std::vector<double>> passed;

    /// Only the first MPI rank has them.
    std::vector<Snapshot> snapshots;

    /// How it was solved.
    Summary summary;

    /// All keys as used, as a parameter file that reproduces the solve.
    std::string parameters;
  };

  /// Is handed the results of a solve as they come, and by default keeps them in memory. After an
  /// exception it has what the solve had reached.
  class ResultSink : public Progress
  {
  public:
    /// Is told before anything large is made about how many bytes the results will take as files.
    virtual void expect(double /*bytes*/) {}

    /// Takes the snapshots in order. A number that comes again replaces its earlier snapshot.
    virtual void take_snapshot(std::size_t number, Snapshot snapshot);

    /// Takes all but the snapshots, in the place of what it took before. That is after each time
    /// mesh, at the end, and before an exception ends a solve that has made a step.
    virtual void take_result(Result latest);

    /// What it has kept.
    Result result;
  };
} // namespace fracdeal
