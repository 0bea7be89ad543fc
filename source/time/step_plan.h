#pragma once

// The steps of Radau's scheme for an accuracy, and the ways to refine them.
//
// The breaks of the data cut time into segments. In each the solution starts like a power of the
// time since its start, so the steps grow geometrically. The first step is never accurate, and need
// not be: its error fades quickly in the next ones. So a segment is *covered* only from its first
// output on, and a few quickly growing steps lead up to that time.

#include <fracdeal/time/time_mesh.h>

#include "time/signals/data_course.h"

#include <memory>

namespace fracdeal::internal
{
  class StepPlan
  {
  public:
    /// Which times are covered beside the named ones.
    enum class Coverage
    {
      none,

      /// All, from a thousandth of the shortest span between jumps on.
      dense,

      /// All that double precision allows.
      all
    };

    struct Request
    {
      double accuracy;

      /// Ascending and positive. The last is the end time.
      std::vector<double> times;
      Coverage coverage;

      /// The highest one.
      double order;

      /// In which the fastest mode changes by about its own size.
      double shortest_time;

      /// Of the first guess.
      double longest_step;

      /// Whether modes can oscillate or grow. A step that is too long damps them without a trace,
      /// so that all steps from `shortest_time` on must follow the solution.
      bool has_live_modes;

      bool has_tables;
      DataCourse data;
    };

    struct Step
    {
      double start;
      double end;

      /// Whether it starts at a break, and whether its segment starts with a jump.
      bool is_first;
      bool follows_jump;

      /// Whether results are taken from inside it, and from there or its end.
      bool is_interpolated;
      bool is_reported;

      /// Whether the field must be accurate inside it, and whether it is so as nothing moves yet.
      bool is_watched;
      bool is_trivial;

      /// How much of an error at its end reaches an output, over the steps that share the accuracy.
      double weight;
    };

    /// The first guess. Like all that make a plan, it is collective as DataCourse is.
    explicit StepPlan(std::shared_ptr<const Request> request);

    const Request &request() const { return *wanted; }
    const std::vector<Step> &steps() const { return all; }
    TimeMesh mesh() const;

    /// With so many steps in the place of each, which need not be a whole number. A first step is
    /// made so many times shorter. If `keeps_ends`, each count is rounded up and no end moves.
    /// A step with a few rows of a table starts new segments at those instead.
    StepPlan refined(std::vector<double> counts, bool keeps_ends) const;

    /// With a quarter of this step in its place, from which the later ones grow slowly.
    StepPlan shortened(std::size_t step) const;

    /// Whether that can be done.
    bool can_shorten(std::size_t step) const;

  private:
    struct Segment
    {
      Break from;

      /// The first time from which results are taken, and likewise for Step::is_watched. Either may
      /// lie beyond the segment.
      double covered;
      double watched;
      bool starts_trivially;

      std::vector<double> ends;
    };

    Segment make_segment(const Break &from, double end, double shortest_span) const;

    /// Appends to `segments` the pieces into which these breaks cut one. They are ascending.
    void append_pieces(const Segment &whole, const std::vector<Break> &breaks);

    /// The least length of a step that starts at this time.
    double shortest_at(double time) const;

    /// The same for the first step of a segment, if that ends about here.
    double shortest_first(const Segment &segment, double end) const;

    /// Appends the ends of n steps from the last end to this one, which grow geometrically.
    void append_steps(Segment &segment, double end, double n) const;

    /// The same for a first step that is so many times shorter than the one that ends here.
    void append_first(Segment &segment, double end, double factor) const;

    /// Appends this end, and before it as many as the data needs.
    void append_followed(Segment &segment, double end) const;

    /// Sets `all` from the segments, after adding what the data needs if that is asked for.
    void finish(bool checks_data);

    Step describe(const Segment &segment, double start, double end) const;

    std::shared_ptr<const Request> wanted;
    std::vector<Segment> segments;
    std::vector<Step> all;
  };
} // namespace fracdeal::internal
