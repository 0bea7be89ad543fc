#include "time/signal_scan.h"

#include <fracdeal/base/exceptions.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace fracdeal::internal
{
  namespace
  {
    /// The k-th of numbers that spread evenly over [0, 1), and fall in step with no period.
    double golden(const std::size_t k)
    {
      const double multiple = 0.6180339887498949 * static_cast<double>(k);
      return multiple - std::floor(multiple);
    }

    /// The largest distance of `values` from the point at this fraction between a and b. std::fmax
    /// passes over a NaN.
    double distance_from_line(const std::vector<double> &values,
                              const std::vector<double> &a,
                              const std::vector<double> &b,
                              const double fraction)
    {
      double largest = 0;
      for (std::size_t p = 0; p < values.size(); ++p)
        largest = std::fmax(largest, std::abs(values[p] - a[p] - fraction * (b[p] - a[p])));
      return largest;
    }

    /// The landmarks within the run, and the middle of each gap that they leave.
    std::vector<double> with_middles(const std::vector<double> &landmarks, const double end_time)
    {
      std::set<double> inside = {end_time};
      for (const double time : landmarks)
        if (time > 0 && time < end_time)
          inside.insert(time);
      std::vector<double> result;
      for (const double time : inside)
        result.insert(result.end(), {((result.empty() ? 0 : result.back()) + time) / 2, time});
      return result;
    }
  } // namespace

  SignalScan::SignalScan(const Signal &signal,
                         const double end_time,
                         const std::vector<double> &landmarks)
    : signal(signal)
    , times(with_middles(landmarks, end_time))
  {
    choose_points(times);
    for (std::size_t k = 1, n = times.size(); k < n; k += 2)
      for (int halvings = 4; halvings < 32; halvings += 2)
        for (const double side : {-1., 1.})
          times.push_back(std::min(times[k] * (1 + std::ldexp(side, -halvings)), end_time));
    for (int halvings = 8; halvings < 40; ++halvings)
      times.push_back(std::ldexp(end_time, -halvings));
    const std::size_t n_even = points.size() > 1 ? 2048 : 16384;
    for (std::size_t k = 0; k < n_even; ++k)
      times.push_back(end_time * (static_cast<double>(k) + golden(k)) /
                      static_cast<double>(n_even));
    std::sort(times.begin(), times.end());
    times.erase(std::unique(times.begin(), times.end()), times.end());

    for (const double time : times)
      samples.push_back(at(time));
    for (std::size_t p = 0; p < points.size(); ++p)
    {
      double low = std::nan("");
      double high = low;
      for (const Values &values : samples)
      {
        low = std::fmin(low, values[p]);
        high = std::fmax(high, values[p]);
      }
      range = std::fmax(range, high - low);
      rounding = std::fmax(rounding, 1e-14 * std::fmax(-low, high));
    }
    range = range > 100 * rounding ? range : 0;
  }

  double SignalScan::value(const double time, const std::size_t point) const
  {
    try
    {
      const double found = signal.value(time, point);
      return std::isfinite(found) ? found : std::nan("");
    }
    catch (const ExcBadInput &)
    {
      return std::nan(""); // It is an error only if a step needs the value.
    }
  }

  SignalScan::Values SignalScan::at(const double time) const
  {
    Values values;
    for (const std::size_t point : points)
      values.push_back(value(time, point));
    return values;
  }

  void SignalScan::choose_points(const std::vector<double> &looks)
  {
    constexpr std::size_t n_even = 16;
    const auto spread = [&](const std::size_t count)
    {
      std::vector<std::size_t> some(std::min(count, signal.n_points));
      for (std::size_t k = 0; k < some.size(); ++k)
        some[k] = count < signal.n_points
                    ? static_cast<std::size_t>(golden(k) * static_cast<double>(signal.n_points))
                    : k;
      return some;
    };
    points = spread(n_even);
    if (signal.n_points <= n_even)
      return;

    // A local source is watched where it differs most from its last values, at each of some times.
    const std::vector<std::size_t> candidates = spread(4096);
    std::vector<double> last(candidates.size());
    for (std::size_t k = 0; k < candidates.size(); ++k)
      last[k] = value(looks.back(), candidates[k]);
    std::vector<double> moments(
      looks.begin(),
      looks.begin() + std::min<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(looks.size()) - 1, 16));
    for (std::size_t k = 1; k <= 4; ++k)
      moments.push_back(golden(k) * looks.back());
    std::set<std::size_t> chosen(points.begin(), points.end());
    for (const double time : moments)
    {
      std::pair<double, std::size_t> best = {0, candidates[0]};
      for (std::size_t k = 0; k < candidates.size(); ++k)
        if (const double change = std::abs(value(time, candidates[k]) - last[k]);
            change > best.first)
          best = {change, candidates[k]};
      chosen.insert(best.second);
    }
    points.assign(chosen.begin(), chosen.end());
  }

  std::optional<std::vector<double>> SignalScan::switches(const double threshold) const
  {
    // The middle of an interval lies off the line between its ends by half of a jump in it. Where
    // the signal is smooth, that distance falls to a quarter with each halving.
    std::vector<double> found;
    std::size_t looks_left = times.size() + 400'000;
    const std::function<void(double, double, const Values &, const Values &)> search =
      [&](const double from, const double to, const Values &first, const Values &last)
    {
      const double middle = from + (to - from) / 2;
      const bool are_neighbours = middle <= from || middle >= to;
      if (looks_left == 0 || to < 1e-30 * times.back())
        return;
      --looks_left;
      const Values values = are_neighbours ? first : at(middle);
      if (distance_from_line(values, first, last, 0.5) <= std::max(threshold * range / 2, rounding))
        return;
      if (are_neighbours)
        return found.push_back(from);
      search(from, middle, first, values);
      search(middle, to, values, last);
    };
    for (std::size_t k = 1; k < times.size() && range > 0; ++k)
      search(times[k - 1], times[k], samples[k - 1], samples[k]);
    return looks_left > 0 ? std::optional(found) : std::nullopt;
  }

  bool SignalScan::is_straight(const double from, const double to) const
  {
    if (range == 0)
      return true;
    const Values first = at(std::nextafter(from, to));
    const Values last = at(to);
    for (std::size_t k = std::upper_bound(times.begin(), times.end(), from) - times.begin();
         k < times.size() && times[k] < to; ++k)
      if (distance_from_line(samples[k], first, last, (times[k] - from) / (to - from)) >
          0.05 * range)
        return false;
    return true;
  }

  double SignalScan::variation() const
  {
    double sum = 0;
    for (std::size_t p = 0; p < points.size(); ++p)
    {
      std::vector<double> values;
      for (const Values &sample : samples)
        if (!std::isnan(sample[p]))
          values.push_back(sample[p]);
      const auto median = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
      std::nth_element(values.begin(), median, values.end());
      for (std::size_t k = 1; k < times.size() && !values.empty(); ++k)
        sum += std::fmax(std::abs(samples[k][p] - *median), 0.) * (times[k] - times[k - 1]);
    }
    return sum;
  }

  std::optional<double> SignalScan::missed_by(const TimeMesh &mesh) const
  {
    if (range == 0)
      return std::nullopt;

    // Two things give it away: the integrals over the steps are far from those of a line between
    // their ends, or the signal goes far beyond what both ends of a step show.
    double misfit = 0;
    double unseen = 0;
    std::pair<double, double> worst = {0, 0};
    for (unsigned int k = 1, step = 0; k < times.size();)
    {
      for (unsigned int last = mesh.n_steps() - 1; step < last;)
        if (const unsigned int middle = (step + last) / 2; mesh.time_of_step(middle) < times[k])
          step = middle + 1;
        else
          last = middle;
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
          const double value = samples[k][p];
          const double off =
            value - first[p] - (times[k] - from) / (to - from) * (last[p] - first[p]);
          if (std::isnan(off))
            continue;
          sums[p] += off * length;
          if (std::max(value - std::max(first[p], last[p]), std::min(first[p], last[p]) - value) >
              range / 2)
            unseen += std::abs(off) * length;
          worst = std::max(worst, {std::abs(off), times[k]});
        }
      for (const double sum : sums)
        misfit += std::abs(sum);
    }
    const double total = variation();
    return misfit > 0.3 * total || unseen > 0.01 * total ? std::optional(worst.second)
                                                         : std::nullopt;
  }
} // namespace fracdeal::internal
