#pragma once

// A pair of time meshes for the L1 scheme, of which one halves every step of the other, and how to
// refine the pair where their solutions differ.
//
// A solution starts like t^alpha, and starts anew at each switch of the data. So time is cut into
// segments at the switches, and each segment into intervals that shrink geometrically toward its
// start, until the fastest mode has no time to move. A corner of the data is a milder new start,
// and gets a few such intervals within its segment. Refining changes only the number of steps in
// each interval. The solutions are compared at the ends of the intervals.
//
// An order above 1 needs equal steps. Its plan has one segment of equal intervals, among whose ends
// are all switches.

#include <fracdeal/time/time_mesh.h>

#include "time/signal.h"

#include <functional>

namespace fracdeal::internal
{
  class MeshPlan
  {
  public:
    struct Problem
    {
      double alpha;
      double end_time;

      /// The last time before each jump of the data, ascending.
      std::vector<double> switches;

      /// A time too short for any mode to move much.
      double shortest_time;

      /// Whether the ends and the middle of (from, to] show all that the data does there.
      std::function<bool(double from, double to)> is_plain;

      /// Ascending.
      std::vector<Corner> corners = {};
    };

    /// The finer mesh starts with steps no longer than those of `n_steps` equal ones. Throws
    /// ExcNotSupported if it needs equal steps, and those cannot meet the switches.
    MeshPlan(const Problem &problem, double accuracy, unsigned int n_steps);

    /// Of the finer mesh. It is a double, since it may be absurd.
    double n_steps() const;

    TimeMesh mesh(bool finer) const;

    /// The steps of the coarser mesh at which to compare, ascending. Step n is the finer mesh's
    /// step 2 n + 1.
    std::vector<unsigned int> compared_steps() const;

    /// The error of the finer solution over its distance from the coarser one.
    double error_per_difference() const;

    /// Takes the error at each compared step over the wanted one, and adds steps to make up for it.
    void refine(const std::vector<double> &excess);

    /// Whether the solution has just begun anew at this point of a mesh, and so may leap in the
    /// next step. With equal steps that is not known, and so is true.
    bool may_leap_after(double time) const;

    /// False for a time so soon after a switch that double precision has no steps short enough to
    /// follow the solution there.
    bool is_resolved(double time) const;

  private:
    /// It runs from the end of the one before. The count of the coarser mesh's steps is whole.
    struct Interval
    {
      double end;
      double n_steps;
    };

    struct Segment
    {
      double start;
      std::vector<Interval> intervals = {};

      /// The steps of the first interval lie at (i / n)^grading of it.
      double grading = 1;

      /// Whether that is less than the solution needs.
      bool is_cut_short = false;
    };

    bool has_equal_steps() const { return alpha > 1; }
    static Segment make_even_segment(const Problem &problem, unsigned int n_steps);

    Segment make_segment(const Problem &problem, double start, double end, double step) const;

    /// Sets the grading, and limits the steps to those that double precision can tell apart.
    void fit_grading(Segment &segment) const;

    /// The time after this fraction of an interval's steps.
    double point(const Segment &segment, std::size_t interval, double fraction) const;

    /// The first resolved step of a segment, counted from 1 within its first interval.
    double first_resolved(const Segment &segment) const;

    /// The time after a start in which a grading that is cut short spoils the accuracy.
    double unresolved_time(double start) const;

    double alpha;
    double accuracy;
    std::vector<Segment> segments;
  };
} // namespace fracdeal::internal
