// The samples lie in equal slots over the run, each at another place in its slot, so that no
// periodic signal looks constant. More crowd toward t = 0 and around the landmarks, which are times
// at which the data may well change. Changes are measured against scale(), so the units do not
// matter.

#include "time/signals/signal_scan.h"

#include "base/extent.h"
#include "time/signals/sampling.h"

#include <deal.II/base/exceptions.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <tuple>
#include <utility>

namespace fracdeal::internal
{
  namespace
  {
    /// The landmarks within the run, and the end time.
    std::vector<double> marks_within(const std::vector<double> &landmarks, const double end_time)
    {
      std::set<double> inside = {end_time};
      for (const double time : landmarks)
        if (time > 0 && time < end_time)
          inside.insert(time);
      return {inside.begin(), inside.end()};
    }

    /// The k-th of n times over the run, which lie at most 1.62 / n of it apart.
    double even_time(const std::size_t k, const std::size_t n, const double end_time)
    {
      return end_time * (static_cast<double>(k) + golden(k)) / static_cast<double>(n);
    }
  } // namespace

  SignalScan::SignalScan(const Signal &signal,
                         const double end_time,
                         const std::vector<double> &landmarks,
                         const Communicator &ranks)
    : signal(signal)
    , ranks(ranks)
    , points(signal.points_to_watch(marks_within(landmarks, end_time), ranks))
    , n_even(points.size() > 1 ? 2048 : 16384 * points.size())
  {
    Assert(end_time > 0, dealii::ExcInternalError());
    std::vector<double> first;
    double before = 0;
    for (const double mark : marks_within(landmarks, end_time))
    {
      first.insert(first.end(), {(before + mark) / 2, mark});
      for (int halvings = 4; halvings < 32; halvings += 2)
        for (const double side : {-1., 1.})
          first.push_back(std::min(mark * (1 + std::ldexp(side, -halvings)), end_time));
      before = mark;
    }
    for (int halvings = 8; halvings < 40; ++halvings)
      first.push_back(std::ldexp(end_time, -halvings));
    for (const double time : signal.rows)
      if (time > 0 && time < end_time)
        first.push_back(time);
    std::sort(first.begin(), first.end());
    add_samples(first);

    std::vector<double> even(n_even);
    for (std::size_t k = 0; k < n_even; ++k)
      even[k] = even_time(k, n_even, end_time);
    add_samples(even);
    measure();
  }

  SignalScan::Values SignalScan::at(const double time) const
  {
    Values values(points.size());
    for (std::size_t p = 0; p < points.size(); ++p)
      values[p] = value(time, p);
    return values;
  }

  void SignalScan::add_samples(const std::vector<double> &more)
  {
    std::vector<double> all(times.size() + more.size());
    std::merge(times.begin(), times.end(), more.begin(), more.end(), all.begin());
    all.erase(std::unique(all.begin(), all.end()), all.end());
    std::vector<double> values(all.size() * points.size());
    for (std::size_t k = 0, known = 0; k < all.size(); ++k)
    {
      const bool is_known = known < times.size() && times[known] == all[k];
      for (std::size_t p = 0; p < points.size(); ++p)
        values[k * points.size() + p] = is_known ? sample(known)[p] : value(all[k], p);
      known += is_known ? 1 : 0;
    }
    times = std::move(all);
    samples = std::move(values);
  }

  void SignalScan::measure()
  {
    const double end_time = times.back();
    for (std::size_t p = 0; p < points.size(); ++p)
    {
      // The samples crowd around the landmarks, so the median takes some that spread evenly.
      std::vector<double> even;
      for (std::size_t k = 0; k < 255; ++k)
      {
        const auto next = std::lower_bound(times.begin(), times.end(), even_time(k, 255, end_time));
        if (const double found = sample(next - times.begin())[p]; !std::isnan(found))
          even.push_back(found);
      }
      medians.push_back(even.empty() ? 0 : nth_value(even, even.size() / 2, Communicator()));

      Extent values;
      double mean = 0;
      for (std::size_t k = 0; k < times.size(); ++k)
        if (const double found = sample(k)[p]; !std::isnan(found))
        {
          values.add(found);
          mean += std::abs(found - medians[p]) * (times[k] - (k > 0 ? times[k - 1] : 0)) / end_time;
        }
      range = std::max(range, values.width());
      rounding = std::max(rounding, 1e-14 * values.magnitude());
      usual = std::max(usual, mean);
      usual_sum += mean;
    }

    for (double *size : {&range, &rounding, &usual})
      *size = ranks.max(*size);
    usual_sum = ranks.sum(usual_sum);

    // From here on, a range of 0 stands for a signal that is constant up to rounding.
    range = range > 100 * rounding ? range : 0;
  }

  double SignalScan::scale(const std::size_t p, const double value) const
  {
    // For a NaN this is the range.
    return std::min(range, usual + std::abs(value - medians[p]));
  }

  bool SignalScan::differ(const std::size_t p, const double a, const double b) const
  {
    return std::abs(a - b) > std::max(0.02 * std::max(scale(p, a), scale(p, b)), rounding);
  }

  std::size_t SignalScan::count_short_pulses(const std::size_t p, const double spacing) const
  {
    std::size_t count = 0;
    double last_pulse = -4 * spacing;
    for (std::size_t k = 1; k + 1 < times.size(); ++k)
    {
      const double here = sample(k)[p];
      if (times[k] < last_pulse + 4 * spacing ||
          !(differ(p, here, sample(k - 1)[p]) || differ(p, here, sample(k + 1)[p])))
        continue;

      // A pulse lies above, or below, the values two spacings before and after it.
      // At either end of the run, the other side stands in.
      const double earlier = times[k] - 2 * spacing;
      const double later = times[k] + 2 * spacing;
      const double before = value(earlier > 0 ? earlier : later, p);
      const double after = value(later < times.back() ? later : earlier, p);
      if ((here > before) == (here > after) && differ(p, here, before) && differ(p, here, after))
      {
        ++count;
        last_pulse = times[k];
      }
    }
    return count;
  }

  bool SignalScan::find_short_pulses()
  {
    if (signal.is_tabulated)
      return true;
    const double end_time = times.back();
    const auto spacing = [&](const std::size_t n) { return end_time / static_cast<double>(n); };

    // Only the point with the most short pulses is searched. Each round looks 8 times as densely,
    // and keeps just the pairs of neighbours that differ.
    std::pair<std::size_t, std::size_t> most = {0, 0};
    for (std::size_t p = 0; p < points.size() && range > 0; ++p)
      most = std::max(most, {count_short_pulses(p, spacing(n_even)), p});
    auto [count, p] = most;

    // A single pulse is no sign of a schedule, and gets a shorter search.
    bool found_more = false;
    for (std::size_t n = n_even; count > 0 && n < (count > 1 ? 60'000'000U : 100'000U);)
    {
      n *= 8;
      std::vector<double> steep;
      double before = value(even_time(0, n, end_time), p);
      for (std::size_t k = 1; k < n; ++k)
      {
        const double here = value(even_time(k, n, end_time), p);
        if (differ(p, std::exchange(before, here), here))
          steep.insert(steep.end(), {even_time(k - 1, n, end_time), even_time(k, n, end_time)});
        if (steep.size() > 400'000)
          return false;
      }
      const std::size_t known = count_short_pulses(p, spacing(n));
      add_samples(steep);
      count = count_short_pulses(p, spacing(n));
      found_more = count > known;
    }
    return !found_more;
  }

  std::optional<std::vector<double>> SignalScan::switches(const double threshold) const
  {
    // A jump in an interval shows in full in the second difference of its ends and its middle, and
    // in the fourth difference with its quarters. Where the signal is smooth, each halving leaves a
    // quarter of the first and a sixteenth of the second.
    const auto shows = [&](const double *first, const double *last, const auto &difference)
    {
      for (std::size_t p = 0; p < points.size(); ++p)
        if (std::abs(difference(p)) >
            std::max(threshold * std::max(scale(p, first[p]), scale(p, last[p])), 2 * rounding))
          return true;
      return false;
    };

    // Bisection follows each bend until it fades, or lies between neighbouring doubles and so is a
    // jump. Noise is bent everywhere, and uses up the looks.
    std::vector<double> found;
    std::size_t looks_left = 200'000;
    const auto halfway = [](const double from, const double to) { return from + (to - from) / 2; };
    const std::function<void(double, double, const double *, const double *, const double *)>
      search =
        [&](const double from, const double to, const double *a, const double *c, const double *e)
    {
      if (looks_left == 0 || to < 1e-30 * times.back() ||
          !shows(a, e, [&](const std::size_t p) { return (e[p] - c[p]) - (c[p] - a[p]); }))
        return;
      const double middle = halfway(from, to);
      if (middle <= from || middle >= to)
        return found.push_back(from);
      --looks_left;
      const Values b = at(halfway(from, middle));
      const Values d = at(halfway(middle, to));
      if (!shows(a, e,
                 [&](const std::size_t p)
                 { return a[p] + e[p] - 2 * c[p] - 4 * (b[p] + d[p] - 2 * c[p]); }))
        return;
      search(from, middle, a, b.data(), c);
      search(middle, to, c, d.data(), e);
    };
    Values between(points.size());
    for (std::size_t k = 1; k < times.size() && range > 0; ++k)
    {
      for (std::size_t p = 0; p < points.size(); ++p)
        between[p] = value(halfway(times[k - 1], times[k]), p);
      search(times[k - 1], times[k], sample(k - 1), between.data(), sample(k));
    }
    return looks_left > 0 ? std::optional(found) : std::nullopt;
  }

  double SignalScan::off_line(const std::size_t before,
                              const std::size_t k,
                              const std::size_t after,
                              const double threshold) const
  {
    const double s = (times[k] - times[before]) / (times[after] - times[before]);
    double worst = 0;
    for (std::size_t p = 0; p < points.size(); ++p)
    {
      const double off =
        sample(k)[p] - sample(before)[p] - s * (sample(after)[p] - sample(before)[p]);
      worst = std::fmax(worst,
                        std::abs(off) / std::max(threshold * scale(p, sample(k)[p]), 4 * rounding));
    }
    return worst;
  }

  std::vector<Corner> SignalScan::corners(const double threshold) const
  {
    if (range == 0 || signal.rows.empty())
      return {};
    std::vector<std::size_t> rows = {0};
    for (std::size_t k = 1; k < times.size(); ++k)
      if (k + 1 == times.size() ||
          std::binary_search(signal.rows.begin(), signal.rows.end(), times[k]))
        rows.push_back(k);

    // Douglas and Peucker's way: cut at the row that is farthest off the line, until none is too
    // far. Rows in the middle half go first, which bounds the work. `ends` has the next end on top.
    std::vector<std::size_t> kept = {0};
    for (std::vector<std::size_t> ends = {rows.size() - 1}; !ends.empty();)
    {
      const std::size_t first = kept.back();
      const std::size_t last = ends.back();
      std::tuple<bool, double, std::size_t> worst = {false, 0, last};
      for (std::size_t r = first + 1; r < last; ++r)
        if (const double off = off_line(rows[first], rows[r], rows[last], threshold); off > 1)
          worst = std::max(worst, {4 * std::min(r - first, last - r) >= last - first, off, r});
      if (std::get<2>(worst) != last)
        ends.push_back(std::get<2>(worst));
      else
      {
        kept.push_back(last);
        ends.pop_back();
      }
    }

    // A corner lies off the line by its change of slope times a b / (a + b), where a and b are the
    // times to its neighbours. Within its grace, the change comes to 4 thresholds.
    std::vector<Corner> found;
    for (std::size_t j = 1; j + 1 < kept.size(); ++j)
    {
      const std::size_t k = rows[kept[j]];
      const double a = times[k] - times[rows[kept[j - 1]]];
      const double b = times[rows[kept[j + 1]]] - times[k];
      if (const double off = off_line(rows[kept[j - 1]], k, rows[kept[j + 1]], threshold);
          off > 1e-3)
        found.push_back({times[k], 4 * a * b / (a + b) / off});
    }
    return found;
  }

  bool SignalScan::jumps_at_start() const
  {
    for (std::size_t p = 0; p < points.size(); ++p)
      if (std::abs(value(just_after_zero, p) - value(0, p)) > std::max(1e-4 * usual, rounding))
        return true;
    return false;
  }

  bool SignalScan::is_followed(const double from,
                               const double to,
                               const double threshold,
                               const double span) const
  {
    const std::size_t first = std::upper_bound(times.begin(), times.end(), from) - times.begin();
    const std::size_t end = std::lower_bound(times.begin(), times.end(), to) - times.begin();
    if (range == 0 || first >= end)
      return true;

    // Newton's form of the polynomial, from divided differences.
    const RadauRule &rule = RadauRule::of(kernels::block_steps);
    for (std::size_t p = 0; p < points.size(); ++p)
    {
      StageValues c;
      for (unsigned int i = 0; i < rule.size; ++i)
        c[i] = value(i + 1 < rule.size ? from + rule.nodes[i] * (to - from) : to, p);
      for (unsigned int order = 1; order < rule.size; ++order)
        for (unsigned int i = rule.size; i-- > order;)
          c[i] = (c[i] - c[i - 1]) / (rule.nodes[i] - rule.nodes[i - order]);

      double integral = 0;
      for (std::size_t k = first; k < end; ++k)
      {
        const double s = (times[k] - from) / (to - from);
        double polynomial = 0;
        for (unsigned int i = kernels::block_steps; i-- > 0;)
          polynomial = c[i] + (s - rule.nodes[i]) * polynomial;
        const double off = std::abs(sample(k)[p] - polynomial);
        if (!(off > 4 * rounding && off > threshold * scale(p, sample(k)[p])))
          continue;
        integral += off * (std::min(times[k + 1], to) - std::max(times[k - 1], from)) / 2;
        if (integral >= threshold * usual * span)
          return false;
      }
    }
    return true;
  }

  std::optional<double> SignalScan::missed_by(const TimeMesh &mesh) const
  {
    if (range == 0)
      return std::nullopt;

    // Two things give it away: the integrals over the steps are far from those of a line between
    // their ends, or the signal goes far beyond what both ends of a step show.
    double misfit = 0;
    double unseen = 0;
    std::array<double, 3> worst = {};
    for (unsigned int k = 1, step = 0; k < times.size();)
    {
      step = step_holding(mesh, times[k]);
      const double to = mesh.time_of_step(step);
      const double from = step > 0 ? mesh.time_of_step(step - 1) : 0;
      const Values last = at(to);
      Values first = at(from);

      // No step sees t = 0, so its value counts only as far as the first steps point to it.
      const Values next = step == 0 && mesh.n_steps() > 1 ? at(mesh.time_of_step(1)) : Values();
      for (std::size_t p = 0; p < next.size(); ++p)
        if (const double reach = 3 * std::abs(next[p] - last[p]); !std::isnan(first[p] + reach))
          first[p] = std::clamp(first[p], last[p] - reach, last[p] + reach);

      Values sums(points.size());
      const bool is_last = step + 1 == mesh.n_steps();
      for (; k < times.size() && (times[k] <= to || is_last); ++k)
        for (std::size_t p = 0; p < points.size(); ++p)
        {
          const double length = times[k] - std::max(times[k - 1], from);
          const double value = sample(k)[p];
          const double off =
            value - first[p] - (times[k] - from) / (to - from) * (last[p] - first[p]);
          if (std::isnan(off))
            continue;
          sums[p] += off * length;

          // Data may well be singular at the start, so it takes more to count in the first step.
          const double beyond =
            std::max(value - std::max(first[p], last[p]), std::min(first[p], last[p]) - value);
          const double shown = step == 0 ? range : std::max(scale(p, first[p]), scale(p, last[p]));
          const bool is_unseen = beyond > std::max(shown / 2, 100 * rounding);
          unseen += is_unseen ? std::abs(off) * length * (step == 0 ? 0.1 : 1) : 0;
          worst = std::max(worst, {is_unseen ? 1. : 0., std::abs(off), times[k]});
        }
      for (const double sum : sums)
        misfit += std::abs(sum);
    }

    misfit = ranks.sum(misfit);
    unseen = ranks.sum(unseen);
    for (const std::array<double, 3> &theirs : ranks.concatenate(std::vector{worst}))
      worst = std::max(worst, theirs);

    // Both are measured against the integral of the signal's distance from its median.
    const double total = usual_sum * times.back();
    return misfit > 0.3 * total || unseen > 1e-3 * total ? std::optional(std::get<2>(worst))
                                                         : std::nullopt;
  }
} // namespace fracdeal::internal
