// Chooses the points at which to watch a signal: some that spread evenly, and those where it
// changes most, so that a small source is not passed by.

#include "time/signals/signal.h"

#include <fracdeal/base/exceptions.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

namespace fracdeal::internal
{
  namespace
  {
    /// Of `count` numbers spread over [0, n), or of all if there are no more, those in `own`. They
    /// count from its start.
    std::vector<std::size_t> spread(const std::size_t count, const std::size_t n, const Range own)
    {
      std::vector<std::size_t> some;
      for (std::size_t k = count < n ? 0 : own.begin; k < (count < n ? count : own.end); ++k)
        if (const std::size_t number =
              count < n ? static_cast<std::size_t>(golden(k) * static_cast<double>(n)) : k;
            own.contains(number))
          some.push_back(number - own.begin);
      return some;
    }

    std::vector<double>
    values_at(const Signal &signal, const double time, const std::vector<std::size_t> &points)
    {
      std::vector<double> values(points.size());
      for (std::size_t k = 0; k < points.size(); ++k)
        values[k] = signal.value_or_nan(time, points[k]);
      return values;
    }

    /// Nothing, if they are further apart on another rank.
    std::optional<std::size_t> where_most_apart(const std::vector<double> &a,
                                                const std::vector<double> &b,
                                                const Communicator &ranks)
    {
      AssertDimension(a.size(), b.size());
      std::pair<double, std::size_t> best = {0, 0};
      for (std::size_t k = 0; k < a.size(); ++k)
        if (const double distance = std::abs(a[k] - b[k]); distance > best.first)
          best = {distance, k};
      const bool is_best = ranks.max(best.first) == best.first && !a.empty();
      return ranks.min(is_best ? ranks.rank() : ranks.size()) == ranks.rank()
               ? std::optional(best.second)
               : std::nullopt;
    }
  } // namespace

  double Signal::value_or_nan(const double time, const std::size_t point) const
  {
    try
    {
      const double found = value(time, point);
      return std::isfinite(found) ? found : std::nan("");
    }
    catch (const ExcBadInput &)
    {
      return std::nan("");
    }
  }

  std::vector<std::size_t> Signal::points_to_watch(const std::vector<double> &marks,
                                                   const Communicator &ranks) const
  {
    Assert(!marks.empty() && std::is_sorted(marks.begin(), marks.end()),
           dealii::ExcInternalError());
    const std::vector<std::size_t> first = ranks.offsets(n_points);
    const std::size_t n = first.back();
    const Range own = {first[ranks.rank()], first[ranks.rank() + 1]};
    std::vector<std::size_t> even = spread(is_selection ? n : 16, n, own);
    if (is_selection || n <= 16)
      return even;
    std::set<std::size_t> chosen(even.begin(), even.end());

    // A local source is watched where it differs most from its last values, at each of some times.
    const double end_time = marks.back();
    std::vector<double> moments = {golden(1) * end_time, golden(2) * end_time, golden(3) * end_time,
                                   golden(4) * end_time};
    for (const std::size_t k : spread(8, marks.size(), {0, marks.size()}))
      moments.insert(moments.end(), {((k > 0 ? marks[k - 1] : 0) + marks[k]) / 2, marks[k]});
    const std::vector<std::size_t> some = spread(4096, n, own);
    const std::vector<double> last = values_at(*this, end_time, some);
    for (const double time : moments)
      if (const auto k = where_most_apart(values_at(*this, time, some), last, ranks))
        chosen.insert(some[*k]);

    // Two marks close together may be a pulse, which no step would see. It is looked for at all
    // points, against the values just after it.
    std::vector<std::pair<double, double>> gaps;
    for (std::size_t k = 0; k + 1 < marks.size(); ++k)
      if (const double length = marks[k] - (k > 0 ? marks[k - 1] : 0); length < end_time / 64)
        gaps.emplace_back(length, marks[k]);
    std::sort(gaps.begin(), gaps.end());
    gaps.resize(std::min<std::size_t>(gaps.size(), 6));
    const std::vector<std::size_t> all = spread(gaps.empty() ? 0 : n, n, own);
    for (const auto &[length, end] : gaps)
      if (const auto k =
            where_most_apart(values_at(*this, end - length / 2, all),
                             values_at(*this, std::min(end + length, end_time), all), ranks))
        chosen.insert(*k);
    return {chosen.begin(), chosen.end()};
  }
} // namespace fracdeal::internal
