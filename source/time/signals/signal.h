#pragma once

// A source or a boundary value, seen as functions of time. Finding its jumps takes thousands of
// samples in time, which is affordable only at a few points in space.

#include "base/communicator.h"

#include <cmath>
#include <functional>
#include <vector>

namespace fracdeal::internal
{
  /// One piece of a problem's data, as a function of time at some points in space.
  struct Signal
  {
    /// For messages.
    const char *name;
    std::size_t n_points;

    /// It may throw ExcBadInput where it has no finite value.
    std::function<double(double time, std::size_t point)> value;

    /// For data from tables: the times of their rows, ascending, at which it has its corners and
    /// jumps. If it `is_tabulated`, it does nothing between them that they do not show.
    std::vector<double> rows = {};
    bool is_tabulated = false;

    /// The points are few and already chosen, so all are watched.
    bool is_selection = false;

    /// NaN where it has none, which is an error only if a step needs the value.
    double value_or_nan(double time, std::size_t point) const;

    /// A few dozen points at which to watch it. `marks` are times at which it may change,
    /// ascending, and the last is the end time. Each of the ranks has some of the points, and gets
    /// those of the few dozen that are its own. Collective.
    std::vector<std::size_t> points_to_watch(const std::vector<double> &marks,
                                             const Communicator &ranks) const;
  };

  /// A time at which the slope of the data changes.
  struct Corner
  {
    double time;

    /// For so long after it, the change is too small to matter.
    double grace;
  };

  /// The k-th of numbers that spread evenly over [0, 1), and fall in step with no period.
  inline double golden(const std::size_t k)
  {
    // The golden ratio is the number that fractions approximate worst.
    const double multiple = 0.6180339887498949 * static_cast<double>(k);
    return multiple - std::floor(multiple);
  }
} // namespace fracdeal::internal
