#pragma once

// What is kept of a solution to judge its error in space, and the distance between two of those.

#include <fracdeal/result/result.h>
#include <fracdeal/solvers/time_refinement.h>

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// A point source at which the solution is infinite.
  struct Well
  {
    Place place;

    /// Within this distance, the solution does not count for the field.
    double radius;
  };

  std::vector<Well> wells_of(const Parameters &p);

  /// The same points in both spaces.
  struct SamplePoints
  {
    /// They follow the cells of this problem.
    explicit SamplePoints(const Problem &coarse);

    /// First come those for the field, each with the share of the body that it stands for, or 0 at
    /// a well. The others lie close around the probes, where an error cannot vanish by chance as at
    /// one point.
    std::vector<Place> places;
    std::vector<double> weights;

    /// The probe of each of the others.
    std::vector<std::size_t> probes;
  };

  /// When the accuracy holds.
  struct Schedule
  {
    explicit Schedule(const Parameters &p);

    /// Whether a result counts, given the ascending times of the data's jumps, from t = 0 on.
    std::function<bool(double time)> counting(const std::vector<double> &jumps) const;

    double end_time;

    /// No mesh can follow the solution for this long after a jump.
    double settling_time;

    /// Ascending. The end counts as a snapshot. Without named rows, all times may be wanted.
    std::vector<double> snapshots;
    std::vector<double> rows;
  };

  struct Reading
  {
    /// Fills in the members from `range` on.
    void finish(const Parameters &p, const Schedule &schedule);

    /// The rows of the result, its content and fluxes with their units, and the data's jumps.
    Result rows;
    std::vector<TimeRefinement::Quantity> balance;
    std::vector<double> jumps;

    /// The values at the sample points, at t = 0 and at some of the times of the results.
    std::vector<std::vector<double>> sampled;
    std::vector<bool> is_snapshot;

    /// All unknowns at t = 0 and at times from all over the run, if they are wanted.
    std::vector<std::vector<double>> fields;

    /// Of the field at the sample points: at those times, and at these.
    Extent extent;
    Extent whole_extent;

    /// What an error of the field is measured against: at the results' times, and at any.
    double range = 0;
    double whole_range = 0;

    /// The rows that count, and what each probe is measured against.
    std::vector<std::size_t> counted;
    std::vector<double> probe_scales;

    /// The places and scales of those that ask for most.
    std::vector<std::pair<Place, double>> probes_to_watch;
  };

  /// The results that are infinite in the equation itself.
  struct InfiniteResults
  {
    explicit InfiniteResults(const Problem &problem);

    /// One for each kind, and none if there are no such results.
    std::vector<std::string> warnings;

    /// The Dirichlet parts that meet another with a different value.
    std::set<Label> fluxes;
  };

  struct Distance
  {
    /// As a fraction of the scale of a result, and the name of the one where that is largest.
    double value = 0;
    std::string name;
  };

  /// Between two solutions on one time mesh.
  Distance distance_between(const Reading &fine,
                            const Reading &coarse,
                            const SamplePoints &points,
                            const InfiniteResults &infinite);
} // namespace fracdeal::internal::front
