// The numbers in the first guess are measured on D^alpha u + lambda u = 0, for all lambda at once.
// They need only be about right, since the solution is checked.

#include "time/step_plan.h"

#include "time/radau_scheme.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    /// By how much steps may grow for this error. A polynomial follows a power of t on [1, ratio]
    /// like rho^-degree, with rho = (root + 1) / (root - 1) for the root of the ratio.
    double ratio_for(const double error)
    {
      const double rho = std::max(std::pow(0.67 / error, 1. / 9), 5. / 3);
      return std::pow((rho + 1) / (rho - 1), 2);
    }

    /// What is left of the error of a first step that ends at this fraction of a time.
    double left_of_first_step(const double fraction, const double order)
    {
      return std::max(0.02 * std::pow(fraction, 2.5), 2e-5 * std::pow(fraction, 1 + order));
    }

    /// The same for a later step, over its error.
    double left_of_step(const double fraction)
    {
      return std::pow(std::min(fraction, 1.), 1.5);
    }
  } // namespace

  StepPlan::StepPlan(std::shared_ptr<const Request> request)
    : wanted(std::move(request))
  {
    const std::vector<Break> &breaks = wanted->data.breaks;
    const double end_time = wanted->times.back();
    double shortest_span = end_time;
    double last_jump = end_time;
    for (auto from = breaks.rbegin(); from != breaks.rend(); ++from)
      if (from->grace == 0)
        shortest_span = std::min(shortest_span, std::exchange(last_jump, from->time) - from->time);
    for (std::size_t k = 0; k < breaks.size(); ++k)
      segments.push_back(make_segment(
        breaks[k], k + 1 < breaks.size() ? breaks[k + 1].time : end_time, shortest_span));
    finish(true);
  }

  double StepPlan::shortest_at(const double time) const
  {
    return std::max({RadauScheme::shortest_step(time), 1e-100 * wanted->times.back(), 1e-110});
  }

  double StepPlan::shortest_first(const Segment &segment, const double end) const
  {
    // Above the order 1, rounding in a step moves the later solution the more, the shorter it is.
    const double start = segment.from.time;
    const double bearable =
      wanted->order > 1
        ? wanted->times.back() * std::pow(2e-14 / wanted->accuracy, 1 / (wanted->order - 1))
        : 0;
    return std::max(shortest_at(end),
                    std::min({bearable, (segment.covered - start) / 30, wanted->shortest_time}));
  }

  StepPlan::Segment
  StepPlan::make_segment(const Break &from, const double end, const double shortest_span) const
  {
    // Ages are times since the start.
    const Request &r = *wanted;
    const double start = from.time;
    const double length = end - start;
    const bool is_jump = from.grace == 0;
    const double least_age = 1e4 * shortest_at(start);
    const double still_age =
      is_jump ? r.shortest_time * std::pow(0.3 * r.accuracy, 1 / r.order) : from.grace;
    const double dense_age = r.coverage == Coverage::all ? still_age
                             : is_jump                   ? 1e-3 * shortest_span
                                       : std::max(1e-3 * r.times.back(), from.grace);

    Segment segment = {from,
                       *std::upper_bound(r.times.begin(), r.times.end() - 1,
                                         start + RadauScheme::shortest_step(start)),
                       std::numeric_limits<double>::infinity(),
                       r.coverage == Coverage::all && still_age >= least_age,
                       {}};
    if (r.coverage != Coverage::none)
      segment.covered = std::min({segment.covered, start + std::max(dense_age, least_age), end});
    if (std::abs(end - segment.covered) <= RadauScheme::shortest_step(segment.covered))
      segment.covered = end;
    if (r.has_live_modes)
      segment.watched = start + std::max({r.shortest_time, from.grace, least_age});

    // The size of what starts here, over that of the solution.
    const auto size_at = [&](const double age)
    {
      const double moved = std::pow(age / r.shortest_time, r.order);
      return !is_jump                   ? std::min(0.1 * r.accuracy * age / from.grace, 1.)
             : segment.starts_trivially ? std::min(r.order * moved, 1.)
             : r.order > 1              ? std::clamp(moved, 0.03, 1.)
                                        : r.order;
    };

    // Backwards from the first output, until a first step may end there.
    const double anchor = std::min(segment.covered, end);
    for (double age = anchor - start;;)
    {
      const double fraction = age / (segment.covered - start);
      const bool is_watched = start + age > segment.watched;
      const double size = (is_watched ? 1 : 0.3) * size_at(age);
      age /= ratio_for(r.accuracy / (size * (is_watched ? 1 : left_of_step(fraction))));
      if ((!is_watched && size * left_of_first_step(fraction, r.order) <= 0.3 * r.accuracy) ||
          age < 2 * shortest_first(segment, start + age))
        break;
      segment.ends.push_back(start + age);
    }

    // Above the order 1, a boundary value that jumps gives the flux a spike in two steps. At the
    // order 2, its corner gives one in a single step.
    const std::size_t n_spiked = is_jump ? (r.order > 1 ? 2 : 0) : (r.order == 2 ? 1 : 0);
    if (!segment.starts_trivially && segment.ends.size() < n_spiked &&
        anchor - start > 100 * shortest_at(anchor))
    {
      segment.ends = {start + (anchor - start) / 6, start + (anchor - start) / 30};
      segment.ends.resize(n_spiked);
    }
    std::reverse(segment.ends.begin(), segment.ends.end());
    segment.ends.push_back(anchor);
    if (anchor < end)
      append_steps(segment, end,
                   std::log(length / (anchor - start)) /
                     std::log(ratio_for(r.accuracy / size_at(length))));

    double time = start;
    for (const double next : std::exchange(segment.ends, {}))
    {
      for (auto n = static_cast<unsigned int>(std::ceil((next - time) / r.longest_step)); n > 1;
           --n)
        segment.ends.push_back(time += (next - time) / n);
      segment.ends.push_back(time = next);
    }
    return segment;
  }

  void StepPlan::append_steps(Segment &segment, const double end, const double n) const
  {
    const double start = segment.from.time;
    const double first = segment.ends.back() - start;
    const double count = std::max(std::ceil(n - 1e-6), 1.);
    for (unsigned int k = 1; k < count; ++k)
    {
      double time = start + first * std::pow((end - start) / first, k / count);
      time = wanted->data.snapped(time, 0.3 * std::min(time - segment.ends.back(), end - time));
      if (std::min(time - segment.ends.back(), end - time) >= shortest_at(end))
        segment.ends.push_back(time);
    }
    segment.ends.push_back(end);
  }

  void StepPlan::append_first(Segment &segment, const double end, const double factor) const
  {
    const double start = segment.from.time;
    const double length =
      std::max((end - start) / std::max(factor, 2.), shortest_first(segment, end));
    if (factor <= 1 || end - start < 1.99 * length)
      return segment.ends.push_back(end);
    segment.ends.push_back(start + length);
    append_steps(segment, end, std::log((end - start) / length) / std::log(8));
  }

  void StepPlan::append_followed(Segment &segment, const double end) const
  {
    const double start = segment.ends.empty() ? segment.from.time : segment.ends.back();
    const double length = end - start;
    if (length < 8 * shortest_at(end) ||
        wanted->data.is_followed(start, end, describe(segment, start, end).is_watched))
      return segment.ends.push_back(end);

    // A step that grows much is cut nearer to its start.
    const double age = start - segment.from.time;
    const double cut = std::max(std::sqrt(age * (age + length)) - age, length / 4);
    append_followed(segment, wanted->data.snapped(start + cut, cut / 2));
    append_followed(segment, end);
  }

  StepPlan::Step
  StepPlan::describe(const Segment &segment, const double start, const double end) const
  {
    const std::vector<double> &times = wanted->times;
    const bool is_dense = wanted->coverage != Coverage::none;
    const double named =
      *std::upper_bound(times.begin(), times.end() - 1, start + RadauScheme::shortest_step(start));
    const double slack = RadauScheme::shortest_step(named);

    Step step = {start, end, start == segment.from.time, segment.from.grace == 0, {}, {}, {},
                 {},    {}};
    step.is_interpolated = start >= segment.covered && (is_dense || named < end - slack);
    step.is_reported = end >= segment.covered && (is_dense || named <= end + slack);
    step.is_watched = step.is_interpolated || (!step.is_first && end > segment.watched);
    step.is_trivial = segment.starts_trivially && start < segment.covered;
    step.weight =
      step.is_watched
        ? 1
        : left_of_step((end - segment.from.time) / (segment.covered - segment.from.time));
    step.weight *= static_cast<double>(segment.ends.size());
    return step;
  }

  void StepPlan::finish(const bool checks_data)
  {
    all.clear();
    for (Segment &segment : segments)
    {
      if (checks_data)
        for (const double end : std::exchange(segment.ends, {}))
          append_followed(segment, end);
      double start = segment.from.time;
      for (const double end : segment.ends)
        all.push_back(describe(segment, std::exchange(start, end), end));
    }
  }

  TimeMesh StepPlan::mesh() const
  {
    std::vector<double> points = {0};
    for (const Step &step : all)
      points.push_back(step.end);
    return TimeMesh(std::move(points));
  }

  void StepPlan::append_pieces(const Segment &whole, const std::vector<Break> &breaks)
  {
    const double margin = 1e3 * RadauScheme::shortest_step(whole.ends.back());
    auto next = whole.ends.begin();
    for (std::size_t k = 0; k <= breaks.size(); ++k)
    {
      const double end = k < breaks.size() ? breaks[k].time : whole.ends.back();
      std::vector<double> ends;
      for (; *next < end - (k < breaks.size() ? margin : 0); ++next)
        if (k == 0 || *next > breaks[k - 1].time + margin)
          ends.push_back(*next);
      ends.push_back(end);

      // New steps lead up to the first of the old ends.
      Segment piece =
        k > 0
          ? make_segment(breaks[k - 1], ends[0], 0)
          : Segment{whole.from, whole.covered, whole.watched, whole.starts_trivially, {ends[0]}};
      piece.ends.insert(piece.ends.end(), ends.begin() + 1, ends.end());
      if (wanted->coverage != Coverage::none)
        piece.covered = std::min(piece.covered, end);
      segments.push_back(std::move(piece));
    }
  }

  StepPlan StepPlan::refined(std::vector<double> counts, const bool keeps_ends) const
  {
    StepPlan finer = *this;
    double *count = counts.data();
    for (Segment &segment : std::exchange(finer.segments, {}))
    {
      const std::vector<double> old = std::exchange(segment.ends, {});
      const double start = segment.from.time;

      // A corner that is too small to show in u can still be a kink or a jump in a flux, which no
      // shorter steps would follow.
      std::vector<Break> breaks;
      for (std::size_t k = 0; k < old.size(); ++k)
        if (const double from = std::max(k > 0 ? old[k - 1] : 0, start + 1e4 * shortest_at(old[k]));
            count[k] > 1)
          for (const Break &row : wanted->data.few_rows_in(from, old[k]))
          {
            breaks.push_back(row);
            count[k] = k > 0 ? 1 : count[k];
          }
      append_first(segment, old[0], count[0]);

      // Neighbours that need more steps share the new ones. Each new step gets an equal part of
      // their counts. The first output stays at an end.
      for (std::size_t first = 1, end = 2; first < old.size(); first = end++)
      {
        double total = count[first];
        for (; !keeps_ends && end < old.size() && count[end - 1] > 1 && count[end] > 1 &&
               old[end - 1] != segment.covered;
             ++end)
          total += count[end];
        const double part = total / std::ceil(total);
        double due = part;
        for (std::size_t k = first; k < end && end > first + 1; due -= count[k++])
          for (; due < count[k] - (k + 1 == end ? part / 2 : 0); due += part)
          {
            const double age = old[k - 1] - start;
            const double time = start + age * std::pow((old[k] - start) / age, due / count[k]);
            if (std::min(time - segment.ends.back(), old[end - 1] - time) >= shortest_at(time))
              segment.ends.push_back(time);
          }
        append_steps(segment, old[end - 1], end > first + 1 ? 1 : total);
      }
      count += old.size();
      finer.append_pieces(segment, breaks);
    }
    finer.finish(!keeps_ends);
    return finer;
  }

  bool StepPlan::can_shorten(const std::size_t step) const
  {
    return all[step].end - all[step].start > 1e-10 * all[step].end + 1e-30 * all.back().end;
  }

  StepPlan StepPlan::shortened(const std::size_t step) const
  {
    const Step &failed = all[step];
    const double length = (failed.end - failed.start) / (failed.is_first ? 16 : 4);
    StepPlan finer = *this;
    for (Segment &segment : finer.segments)
    {
      double time = segment.from.time;
      for (const double end : std::exchange(segment.ends, {}))
      {
        while (time >= failed.start)
        {
          const double longest = length + (failed.is_first ? 1 : 0.1) * (time - failed.start);
          if (end - time <= 1.2 * longest)
            break;
          segment.ends.push_back(time += std::min(longest, (end - time) / 2));
        }
        segment.ends.push_back(time = end);
      }
    }
    finer.finish(false);
    return finer;
  }
} // namespace fracdeal::internal
