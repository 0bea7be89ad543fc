#include "time/signals/data_course.h"

#include "base/require.h"
#include "time/radau_scheme.h"

#include <algorithm>

namespace fracdeal::internal
{
  DataCourse::DataCourse(const std::vector<Signal> &signals,
                         const double end_time,
                         const std::vector<double> &landmarks,
                         const double accuracy,
                         const Communicator &ranks)
    : end_time(end_time)
    , threshold(0.5 * accuracy)
    , ranks(ranks)
  {
    std::vector<double> jumps;
    for (const Signal &signal : signals)
    {
      SignalScan &scan = scans.emplace_back(signal, end_time, landmarks, ranks);
      const bool has_all_pulses = scan.find_short_pulses();
      const auto found = scan.switches(std::clamp(0.1 * accuracy, 1e-7, 1e-4));
      FRACDEAL_REQUIRE(found, ExcNotSupported, "The ", signal.name,
                       " jumps or oscillates thousands of times, or is noise. For such data, make "
                       "the run shorter or fix the steps.");
      FRACDEAL_REQUIRE(has_all_pulses, ExcNotSupported, "The ", signal.name,
                       " has pulses too many or too short to find them all. Make them longer and "
                       "lower, or the run shorter.");
      jumps.insert(jumps.end(), found->begin(), found->end());
      for (const Corner &corner : scan.corners(0.1 * accuracy))
        corners.push_back(corner);
      rows.insert(rows.end(), signal.rows.begin(), signal.rows.end());
      if (scan.is_constant())
        scans.pop_back();
    }
    std::sort(rows.begin(), rows.end());
    jumps = ranks.concatenate(std::move(jumps));
    std::sort(jumps.begin(), jumps.end());
    corners = ranks.concatenate(std::move(corners));
    std::sort(corners.begin(), corners.end(),
              [](const Corner &a, const Corner &b)
              { return std::tie(a.time, a.grace) < std::tie(b.time, b.grace); });

    // Jumps that no step fits between count as one.
    const auto has_room = [](const double from, const double to)
    { return to - from > 2 * RadauScheme::shortest_step(to); };
    std::vector<double> starts = {0};
    for (const double jump : jumps)
      if (!has_room(jump, end_time))
        jumps_at_end.push_back(jump);
      else if (has_room(starts.back(), jump))
        starts.push_back(jump);
    starts.push_back(end_time);
    for (std::size_t k = 0; k + 1 < starts.size(); ++k)
    {
      breaks.push_back({starts[k], 0});
      add_corners(starts[k], starts[k + 1], corners.data(), corners.data() + corners.size());
    }
  }

  void DataCourse::add_corners(const double from,
                               const double to,
                               const Corner *begin,
                               const Corner *end)
  {
    const double margin = 1e3 * RadauScheme::shortest_step(to);
    const auto first_after = [&](const double time)
    { return std::partition_point(begin, end, [&](const Corner &c) { return c.time <= time; }); };
    begin = first_after(from + margin);
    end = first_after(to - margin);
    if (begin == end || is_followed(from, to, true))
      return;

    // The sharpest corner in the middle half, which bounds the depth.
    const Corner *cut =
      std::min_element(begin + (end - begin) / 4, end - (end - begin) / 4,
                       [](const Corner &a, const Corner &b) { return a.grace < b.grace; });
    add_corners(from, cut->time, begin, cut);
    breaks.push_back({cut->time, cut->grace});
    add_corners(cut->time, to, cut + 1, end);
  }

  bool DataCourse::is_followed(const double from, const double to, const bool at_each_time) const
  {
    const double end = jumps_at_end.empty() ? to : std::min(to, jumps_at_end[0]);

    // A step integrates a misfit far better than it interpolates it.
    const double span =
      at_each_time ? 0 : 10 * (to - from) + 0.1 * end_time / static_cast<double>(breaks.size());
    return !ranks.any(!std::all_of(scans.begin(), scans.end(),
                                   [&](const SignalScan &scan)
                                   { return scan.is_followed(from, end, threshold, span); }));
  }

  std::vector<Break> DataCourse::few_rows_in(const double from, const double to) const
  {
    const double margin = 1e3 * RadauScheme::shortest_step(to);
    std::vector<Break> found;
    for (auto row = std::lower_bound(rows.begin(), rows.end(), from);
         row != rows.end() && *row < to - margin;
         row = std::upper_bound(row, rows.end(), *row + margin))
    {
      if (found.size() == kernels::block_steps)
        return {};
      const auto corner = std::partition_point(corners.begin(), corners.end(),
                                               [&](const Corner &c) { return c.time < *row; });
      found.push_back(
        {*row, corner != corners.end() && corner->time == *row ? corner->grace : to - from});
    }
    return found;
  }

  double DataCourse::snapped(const double time, double reach) const
  {
    double nearest = time;
    const auto next = std::lower_bound(rows.begin(), rows.end(), time);
    for (auto row = next == rows.begin() ? next : next - 1; row != rows.end() && row <= next; ++row)
      if (std::abs(*row - time) < reach)
        reach = std::abs((nearest = *row) - time);
    return nearest;
  }
} // namespace fracdeal::internal
