#pragma once

// Looks at data on a far finer grid in time than the steps, to find where it jumps and what a time
// mesh would miss.

#include <fracdeal/time/time_mesh.h>

#include <functional>
#include <optional>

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
  };

  class SignalScan
  {
  public:
    /// Takes some thousand samples at a few dozen of the points, and more around each landmark.
    SignalScan(const Signal &signal, double end_time, const std::vector<double> &landmarks);

    /// For each jump of more than `threshold` times the signal's range, the last time before it.
    /// Gives nothing if the signal is as rough as noise.
    std::optional<std::vector<double>> switches(double threshold) const;

    /// Whether the signal keeps near a straight line in (from, to].
    bool is_straight(double from, double to) const;

    /// If the values at the steps give a false picture of the signal, the time where that is worst.
    std::optional<double> missed_by(const TimeMesh &mesh) const;

  private:
    /// One for each watched point, and NaN where there is none.
    using Values = std::vector<double>;
    Values at(double time) const;
    double value(double time, std::size_t point) const;
    void choose_points(const std::vector<double> &looks);

    /// The sum over the points of the integral of the signal's distance from its median.
    double variation() const;

    const Signal &signal;
    std::vector<std::size_t> points;
    std::vector<double> times;
    std::vector<Values> samples;

    /// The most by which a point's value changes, beyond rounding, and what rounding amounts to.
    double range = 0;
    double rounding = 0;
  };
} // namespace fracdeal::internal
