#include "cells/axis_plan.h"

#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
    /// Places along a span, each with the number of cells up to there.
    using CellCounts = std::vector<std::pair<double, double>>;

    /// Appends the ends of so many cells, each of which has the same share of the count.
    void append_even(std::vector<double> &lines, const CellCounts &counts, const double n)
    {
      auto after = counts.begin() + 1;
      for (double k = 1; k < n; ++k)
      {
        const double wanted = counts.back().second * k / n;
        while (after->second < wanted)
          ++after;
        const auto [x, count] = after[-1];
        lines.push_back(x + (after->first - x) * (wanted - count) / (after->second - count));
      }
      lines.push_back(counts.back().first);
    }
  } // namespace

  AxisPlan::AxisPlan(const Extent &side, const double largest_size, const double slope)
    : side(side)
    , slope(slope)
    , stretches({{side.least, {largest_size, Line::jump}}, {side.largest, {HUGE_VAL, Line::jump}}})
  {
  }

  AxisPlan::Stretches::iterator AxisPlan::cut(const double x)
  {
    const double inside = std::clamp(x, side.least, side.largest);
    const auto next = stretches.lower_bound(inside - least);
    return next->first <= inside + least
             ? next
             : stretches.emplace_hint(next, inside, Stretch{std::prev(next)->second.size});
  }

  void AxisPlan::add_line(const double x, const Line kind)
  {
    Line &known = cut(x)->second.starts_with;
    known = std::max(known, kind);
  }

  AxisPlan::Line AxisPlan::kind_at(const double x) const
  {
    const auto found = stretches.find(x);
    return found != stretches.end() ? found->second.starts_with : Line::none;
  }

  std::vector<double> AxisPlan::jumps() const
  {
    std::vector<double> found;
    for (const auto &[x, stretch] : stretches)
      if (stretch.starts_with >= Line::jump)
        found.push_back(x);
    return found;
  }

  void AxisPlan::limit(const Extent where, const double size)
  {
    for (auto next = cut(where.least), end = cut(where.largest); next != end; ++next)
      next->second.size = std::min(next->second.size, std::max(size, 2 * least));
  }

  void AxisPlan::limit_beside(const double x, const double direction, const double size)
  {
    Extent where = {x, x};
    where.add(x + direction * std::max(size / 4, 2 * least));
    limit(where, size);
  }

  void AxisPlan::shrink(const double factor)
  {
    slope /= factor;
    for (auto &[x, stretch] : stretches)
      stretch.size = std::max(stretch.size / factor, 2 * least);
  }

  double AxisPlan::least_count() const
  {
    double count = 0;
    for (auto at = stretches.begin(), next = std::next(at); next != stretches.end(); at = next++)
      count += (next->first - at->first) / at->second.size;
    return count;
  }

  std::vector<double> AxisPlan::sizes_from(const bool below) const
  {
    const std::vector<std::pair<double, Stretch>> all(stretches.begin(), stretches.end());
    const std::size_t n = all.size() - 1;
    std::vector<double> sizes(n, HUGE_VAL);
    for (std::size_t step = 1; step < n; ++step)
    {
      const std::size_t k = below ? step : n - 1 - step;
      const std::size_t from = below ? k - 1 : k + 1;
      if (all[std::max(k, from)].second.starts_with < Line::jump)
        sizes[k] = std::min(all[from].second.size,
                            sizes[from] + slope * (all[from + 1].first - all[from].first));
    }
    return sizes;
  }

  std::vector<double> AxisPlan::lines(const double scale) const
  {
    const std::vector<double> at_lower = sizes_from(true);
    const std::vector<double> at_upper = sizes_from(false);
    std::vector<double> found = {side.least};
    CellCounts counts = {{side.least, 0}};
    auto at = stretches.begin();
    for (std::size_t k = 0; k < at_lower.size(); ++k)
    {
      const auto [lower, stretch] = *at;
      const auto [upper, next] = *++at;
      const auto size_at = [&, lower = lower, upper = upper, most = stretch.size](const double x)
      {
        return scale * std::min({most, at_lower[k] + slope * (x - lower),
                                 at_upper[k] + slope * (upper - x)});
      };
      for (double x = lower; x < upper;)
      {
        const double end = std::min(x + size_at(x) / (4 * std::max(scale, 1.)), upper);
        counts.emplace_back(end, counts.back().second + (end - x) / size_at((x + end) / 2));
        x = end;
      }
      if (next.starts_with == Line::none)
        continue;

      // It takes two cells to show how smooth the solution is between two jumps.
      const bool is_alone = next.starts_with >= Line::jump && kind_at(found.back()) >= Line::jump;
      append_even(found, counts,
                  std::max(std::ceil(counts.back().second - 0.1), is_alone ? 2. : 1.));
      counts = {{upper, 0}};
    }
    return found;
  }

  std::vector<double> AxisPlan::halved(const std::vector<double> &coarse, const Line steep) const
  {
    std::vector<double> fine = {coarse[0]};
    for (std::size_t k = 1; k < coarse.size(); ++k)
    {
      const double size = coarse[k] - coarse[k - 1];
      if (kind_at(coarse[k - 1]) >= steep)
        fine.push_back(coarse[k - 1] + size / 16);
      fine.push_back(coarse[k - 1] + size / 2);
      if (kind_at(coarse[k]) >= steep)
        fine.push_back(coarse[k] - size / 16);
      fine.push_back(coarse[k]);
    }
    return fine;
  }
} // namespace fracdeal::internal::front
