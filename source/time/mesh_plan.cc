// Lays out the pair of meshes that mesh_plan.h describes. The first interval of a segment is
// graded, and in each later one the steps grow geometrically with the time since the segment's
// start. Just after a late switch, double precision limits how short a step can be, and so the
// grading.

#include "time/mesh_plan.h"

#include "base/buffer.h"
#include "base/parallel.h"
#include "base/require.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace fracdeal::internal
{
  namespace
  {
    /// The shortest step that can follow a time: some units of its last digit. Near 0, it stays
    /// above the least that TimeMesh takes.
    double shortest_step(const double time)
    {
      return std::max(8 * std::numeric_limits<double>::epsilon() * time, 1e-110);
    }

    /// With this grading, L1 keeps its order of 2 - alpha for a solution like t^alpha.
    double optimal_grading(const double alpha)
    {
      return (2 - alpha) / alpha;
    }

    /// The corners in (start, end). Of those within `least` of each other, the first stands for
    /// all.
    std::vector<Corner> corners_within(const std::vector<Corner> &all,
                                       const double start,
                                       const double end,
                                       const double least)
    {
      std::vector<Corner> found;
      auto corner = std::partition_point(all.begin(), all.end(),
                                         [&](const Corner &c) { return c.time <= start + least; });
      for (; corner != all.end() && corner->time < end - least; ++corner)
        if (found.empty() || corner->time > found.back().time + least)
          found.push_back(*corner);
        else
          found.back().grace = std::min(found.back().grace, corner->grace);
      return found;
    }

    /// Adds the corners in (start, end) to some descending ends of intervals. After each, the
    /// intervals double from a length that cannot matter.
    void add_corners(std::vector<double> &ends,
                     const MeshPlan::Problem &problem,
                     const double accuracy,
                     const double start,
                     const double end)
    {
      const double least = 1000 * shortest_step(end);
      const std::vector<Corner> corners = corners_within(problem.corners, start, end, least);

      // Even before any mode moves, the response follows the data like t^(1 + alpha), and so has
      // the time scale of the pieces between the corners. Below alpha = 1/2 its error is largest in
      // the first step, where no comparison sees it. So that step must be short enough by itself.
      const double part = problem.alpha < 0.5 ? std::pow(accuracy, 1 / (1 + problem.alpha)) : 1;

      std::vector<double> added;
      double reach = 0;
      for (std::size_t k = 0; k < corners.size(); ++k)
      {
        const auto [time, grace] = corners[k];
        const double before = time - (k > 0 ? corners[k - 1].time : start);
        const double after = (k + 1 < corners.size() ? corners[k + 1].time : end) - time;
        const double unseen = std::min(problem.shortest_time, part * std::min(before, after));
        added.push_back(time);

        // A corner soon after another goes on with that one's intervals, if those are shorter.
        double age = std::max({grace, unseen, 2 * least});
        age = reach > 0 ? std::min(age, reach) : age;
        for (; 1.5 * age < after; age *= 2)
          added.push_back(time + age);
        reach = age;
      }

      // An end that was there gives way to an added one within rounding of it.
      const auto is_doubled = [&](const double time)
      {
        const auto near = std::lower_bound(added.begin(), added.end(), time - least / 2);
        return time != end && near != added.end() && *near < time + least / 2;
      };
      ends.erase(std::remove_if(ends.begin(), ends.end(), is_doubled), ends.end());
      ends.insert(ends.end(), added.begin(), added.end());
      std::sort(ends.rbegin(), ends.rend());
    }
  } // namespace

  MeshPlan::MeshPlan(const Problem &problem, const double accuracy, const unsigned int n_steps)
    : alpha(problem.alpha)
    , accuracy(accuracy)
  {
    Assert(alpha > 0 && alpha < 2 && accuracy > 0 && n_steps > 0, dealii::ExcInternalError());
    Assert(std::is_sorted(problem.switches.begin(), problem.switches.end()),
           dealii::ExcInternalError());
    if (has_equal_steps())
    {
      segments = {make_even_segment(problem, n_steps)};
      return;
    }

    // Of switches that follow each other within rounding, the first stands for all. One that lies
    // that near the end time becomes the end.
    std::vector<double> cuts = {0};
    for (const double time : problem.switches)
      if (time - cuts.back() > 16 * shortest_step(time))
        cuts.push_back(time);
    if (cuts.size() == 1 || problem.end_time - cuts.back() > 16 * shortest_step(problem.end_time))
      cuts.push_back(problem.end_time);
    for (std::size_t k = 1; k < cuts.size(); ++k)
      fit_grading(segments.emplace_back(
        make_segment(problem, cuts[k - 1], cuts[k], 2 * problem.end_time / n_steps)));
  }

  MeshPlan::Segment MeshPlan::make_even_segment(const Problem &problem, const unsigned int n_steps)
  {
    // A jump within a step would count from the nearest point of the mesh. That is often the same
    // in both meshes, so that their difference would not show the error.
    std::size_t n_parts = 1;
    const auto lies_between = [&](const double time)
    {
      const double place = time / problem.end_time * static_cast<double>(n_parts);
      return std::abs(place - std::round(place)) > 1e-9;
    };
    for (constexpr std::size_t most_parts = 10'000;; ++n_parts)
    {
      const auto missed =
        std::find_if(problem.switches.begin(), problem.switches.end(), lies_between);
      if (missed == problem.switches.end())
        break;
      FRACDEAL_REQUIRE(n_parts < most_parts, ExcNotSupported,
                       "An order above 1 needs equal steps, and the data jumps at t = ", *missed,
                       ". All jumps must lie at multiples of the end time over one whole number, "
                       "up to ",
                       most_parts, ".");
    }

    const auto n_intervals = static_cast<double>(round_up(128, n_parts));
    double each = std::ceil(n_steps / (2 * n_intervals));
    const auto is_plain = [&]
    {
      const auto count = static_cast<std::size_t>(each * n_intervals);
      const double step = problem.end_time / static_cast<double>(count);

      // The margin keeps a switch at either end out of the step.
      for (std::size_t k = 0; k < count; ++k)
        if (const double from = static_cast<double>(k) * step;
            !problem.is_plain(from + 1e-6 * step, from + (1 - 1e-6) * step))
          return false;
      return true;
    };
    while (each * n_intervals < 1e8 && !is_plain())
      each *= 2;

    Segment segment = {0};
    segment.intervals.resize(static_cast<std::size_t>(n_intervals));
    for (std::size_t k = 0; k < segment.intervals.size(); ++k)
      segment.intervals[k] = {problem.end_time * (static_cast<double>(k + 1) / n_intervals), each};
    return segment;
  }

  double MeshPlan::unresolved_time(const double start) const
  {
    // The error of a first step that is too long fades like one over the time since.
    return shortest_step(start) * std::clamp(2 / accuracy, 100., 1e7);
  }

  MeshPlan::Segment MeshPlan::make_segment(const Problem &problem,
                                           const double start,
                                           const double end,
                                           const double step) const
  {
    Assert(start < end, dealii::ExcInternalError());

    // From the end backwards, the time since the start shrinks by `ratio` with each interval, but
    // by no more than `longest`. That stops once no mode has time to move, or once the first
    // interval would be too short to grade.
    const double ratio = std::exp(1 / (1.5 * std::sqrt(std::max(alpha, 0.01))));
    const double longest = std::clamp(step, problem.end_time / 32, problem.end_time / 4);
    const double gradable = std::min(
      unresolved_time(start), 4 * std::pow(2., optimal_grading(alpha)) * shortest_step(start));
    std::vector<double> ends = {end};
    for (double length = end - start;;)
    {
      const bool is_short = length <= problem.shortest_time && length < (end - start) / 3;
      length = std::max(length / ratio, length - longest);
      if (is_short || length < gradable)
        break;
      ends.push_back(start + length);
    }

    add_corners(ends, problem, accuracy, start, end);

    // `ends` is a stack, with the next end on top. An interval is halved until the data is plain in
    // it. The factor 0.999 keeps rounding from adding a step.
    Segment segment = {start};
    for (double from = start; !ends.empty();)
    {
      const double length = ends.back() - from;
      if (length > 1000 * shortest_step(ends.back()) && !problem.is_plain(from, ends.back()))
        ends.push_back(from + length / 2);
      else
      {
        segment.intervals.push_back({from = ends.back(), std::ceil(0.999 * length / step)});
        ends.pop_back();
      }
    }

    // With fewer graded steps, the last one is nearly the whole interval in both meshes, and their
    // errors are too much alike to show in the difference.
    double &n_graded = segment.intervals[0].n_steps;
    n_graded = std::max(n_graded, std::ceil(optimal_grading(std::max(alpha, 0.01)) / 2));
    return segment;
  }

  void MeshPlan::fit_grading(Segment &segment) const
  {
    std::vector<Interval> &intervals = segment.intervals;

    // The grading r at which the finer mesh's first step, length (2 n)^-r, is the shortest
    // possible.
    const auto steepest_grading = [&]
    {
      return std::log((intervals[0].end - segment.start) / shortest_step(segment.start)) /
             std::log(2 * intervals[0].n_steps);
    };
    segment.is_cut_short = segment.is_cut_short || steepest_grading() < optimal_grading(alpha);

    // Then the first interval takes in the next ones, until it covers the unresolved time.
    while (segment.is_cut_short && intervals.size() > 1 &&
           intervals[0].end - segment.start < unresolved_time(segment.start))
    {
      intervals[1].n_steps += intervals[0].n_steps;
      intervals.erase(intervals.begin());
    }

    // The finer mesh's steps must fit into each interval.
    double from = segment.start;
    for (Interval &interval : intervals)
    {
      const double room = std::floor((interval.end - from) / (2 * shortest_step(from)));
      interval.n_steps = std::min(interval.n_steps, std::max(room, 1.));
      from = interval.end;
    }
    segment.grading = std::clamp(steepest_grading(), 1., optimal_grading(alpha));
  }

  double
  MeshPlan::point(const Segment &segment, const std::size_t interval, const double fraction) const
  {
    AssertIndexRange(interval, segment.intervals.size());
    Assert(fraction >= 0 && fraction <= 1, dealii::ExcInternalError());
    const double end = segment.intervals[interval].end;
    if (fraction == 1)
      return end;
    if (interval == 0)
      return segment.start + (end - segment.start) * std::pow(fraction, segment.grading);

    // start + age ((end - start) / age)^fraction, in a form that keeps the digits of short steps.
    const double from = segment.intervals[interval - 1].end;
    const double age = from - segment.start;
    return from + age * std::expm1(fraction * std::log1p((end - from) / age));
  }

  double MeshPlan::n_steps() const
  {
    double sum = 0;
    for (const Segment &segment : segments)
      for (const Interval &interval : segment.intervals)
        sum += 2 * interval.n_steps;
    return sum;
  }

  TimeMesh MeshPlan::mesh(const bool finer) const
  {
    if (has_equal_steps())
      return TimeMesh::uniform(segments[0].intervals.back().end,
                               static_cast<unsigned int>(n_steps()) / (finer ? 1 : 2));
    require_memory(8 * n_steps(), "The time mesh");
    std::vector<double> points = {0};
    for (const Segment &segment : segments)
      for (std::size_t j = 0; j < segment.intervals.size(); ++j)
      {
        const auto n = static_cast<unsigned int>(segment.intervals[j].n_steps) * (finer ? 2 : 1);
        for (unsigned int i = 1; i <= n; ++i)
          points.push_back(point(segment, j, static_cast<double>(i) / n));
      }
    return TimeMesh(std::move(points));
  }

  double MeshPlan::first_resolved(const Segment &segment) const
  {
    if (!segment.is_cut_short)
      return 1;
    const Interval &first = segment.intervals[0];
    const double fraction = unresolved_time(segment.start) / (first.end - segment.start);
    return std::min(std::ceil(first.n_steps * std::pow(fraction, 1 / segment.grading)),
                    first.n_steps);
  }

  bool MeshPlan::is_resolved(const double time) const
  {
    const auto next = std::partition_point(segments.begin(), segments.end(),
                                           [&](const Segment &s) { return s.start < time; });
    if (next == segments.begin())
      return true;
    const Segment &segment = *std::prev(next);
    return !segment.is_cut_short ||
           time >= point(segment, 0, first_resolved(segment) / segment.intervals[0].n_steps);
  }

  bool MeshPlan::may_leap_after(const double time) const
  {
    const auto next = std::partition_point(segments.begin(), segments.end(),
                                           [&](const Segment &s) { return s.start < time; });
    return has_equal_steps() || (next != segments.end() && next->start == time) ||
           !is_resolved(time);
  }

  std::vector<unsigned int> MeshPlan::compared_steps() const
  {
    // For each segment its first resolved step, then the last step of each interval. refine() reads
    // the errors in this order.
    std::vector<unsigned int> steps;
    double count = 0;
    for (const Segment &segment : segments)
    {
      steps.push_back(static_cast<unsigned int>(count + first_resolved(segment) - 1));
      for (const Interval &interval : segment.intervals)
        steps.push_back(static_cast<unsigned int>((count += interval.n_steps) - 1));
    }
    return steps;
  }

  double MeshPlan::error_per_difference() const
  {
    // With the order p, the errors are e and 2^p e, so their difference is (2^p - 1) e. The order
    // 2 - alpha shows in full only on fine meshes. A lower one errs on the safe side.
    // Above alpha = 1, the order is at least 1.
    return 1 / (std::pow(2., 1 + 0.7 * std::max(1 - alpha, 0.)) - 1);
  }

  void MeshPlan::refine(const std::vector<double> &excess)
  {
    AssertDimension(excess.size(), compared_steps().size());
    if (has_equal_steps())
    {
      // The start like t^alpha limits the order to alpha, and the scheme's own is 3 - alpha.
      const double worst = *std::max_element(excess.begin(), excess.end());
      const double factor = std::max(std::pow(worst, 1 / std::min(alpha, 3 - alpha)), 2.5);
      for (Interval &interval : segments[0].intervals)
        interval.n_steps = std::ceil(factor * interval.n_steps);
      return;
    }

    const double before = n_steps();
    auto next = excess.begin();
    for (Segment &segment : segments)
    {
      std::vector<Interval> &intervals = segment.intervals;
      const double at_start = *next++;
      std::vector<double> needs(next, next + static_cast<std::ptrdiff_t>(intervals.size()));
      next += static_cast<std::ptrdiff_t>(intervals.size());

      // An interval answers for both its ends, and for a share of all later errors, which it has
      // helped to build up.
      for (std::size_t j = needs.size(); j-- > 0;)
        needs[j] = std::max(needs[j], j > 0 ? needs[j - 1] : at_start);
      for (std::size_t j = needs.size() - 1; j-- > 0;)
        needs[j] =
          std::max(needs[j], needs[j + 1] * std::pow((intervals[j].end - segment.start) /
                                                       (intervals[j + 1].end - segment.start),
                                                     alpha / 2));

      // The error falls like n^-p, again with p a little below 2 - alpha.
      for (std::size_t j = 0; j < needs.size(); ++j)
        intervals[j].n_steps *= std::pow(std::max(needs[j], 1.), 1 / (1 + 0.8 * (1 - alpha)));
    }

    // With this growth, all earlier pairs together cost less than the last one:
    // 1 / 2.5 + 1 / 2.5^2 + ... = 2 / 3.
    const double scale = std::max(2.5 * before / n_steps(), 1.);
    for (Segment &segment : segments)
    {
      for (Interval &interval : segment.intervals)
        interval.n_steps = std::ceil(scale * interval.n_steps);
      fit_grading(segment);
    }
  }
} // namespace fracdeal::internal
