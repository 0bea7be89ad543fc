#pragma once

// Looks at data on a far finer grid in time than the steps, to find where it jumps and what a time
// mesh would miss.

#include <fracdeal/time/time_mesh.h>

#include "base/communicator.h"
#include "time/signals/signal.h"

#include <optional>

namespace fracdeal::internal
{
  class SignalScan
  {
  public:
    /// Takes some thousand samples at a few dozen of the points, more around each landmark,
    /// and one at each of the signal's rows. Where each of several ranks has some of the points,
    /// they agree on the signal's scale. Only this and missed_by() are collective.
    SignalScan(const Signal &signal,
               double end_time,
               const std::vector<double> &landmarks,
               const Communicator &ranks = Communicator());

    /// Where one pulse is so short that the samples could have passed it by, there may be more, as
    /// in a schedule. This samples ever more densely, up to 67 million times. It returns false if
    /// even the last of those rounds has found new ones.
    bool find_short_pulses();

    /// For each jump of more than `threshold` times the signal's scale, the last time before it.
    /// Gives nothing if the signal is as rough as noise.
    std::optional<std::vector<double>> switches(double threshold) const;

    /// The fewest rows, roughly, whose straight lines keep within `threshold` times the scale of
    /// all rows. They are ascending.
    std::vector<Corner> corners(double threshold) const;

    /// To within rounding.
    bool is_constant() const { return range == 0; }

    /// Whether its value at t = 0 is not that just after.
    bool jumps_at_start() const;

    /// Whether the polynomial through the most stages of a step (from, to] follows the signal. It
    /// must keep within `threshold` times the scale. If there is a `span`, it may instead miss by
    /// that on average over so long a time.
    bool is_followed(double from, double to, double threshold, double span = 0) const;

    /// If the values at the steps give a false picture of the signal, the time where that is worst.
    std::optional<double> missed_by(const TimeMesh &mesh) const;

  private:
    /// One for each watched point, and NaN where there is none.
    using Values = std::vector<double>;
    Values at(double time) const;
    double value(const double time, const std::size_t p) const
    {
      return signal.value_or_nan(time, points[p]);
    }

    /// The values at times[k].
    const double *sample(const std::size_t k) const { return samples.data() + k * points.size(); }

    /// The times must be ascending.
    void add_samples(const std::vector<double> &more);

    /// Sets the medians and the four sizes below from the samples.
    void measure();

    /// What a change is measured against, where a point has this value: the signal's usual distance
    /// from its median plus its distance there. A tall, short peak elsewhere hides nothing that
    /// way.
    double scale(std::size_t p, double value) const;

    /// Whether two values of a point differ by a noticeable part of the scale.
    bool differ(std::size_t p, double a, double b) const;

    /// How far sample k lies off the line through two others, in units of what `threshold` allows.
    double off_line(std::size_t before, std::size_t k, std::size_t after, double threshold) const;

    /// How many separate peaks or dips no wider than a few `spacing` the samples of a point show.
    std::size_t count_short_pulses(std::size_t p, double spacing) const;

    const Signal &signal;
    Communicator ranks;
    std::vector<std::size_t> points;
    std::vector<double> times;
    std::vector<double> samples;

    /// How many of the first samples spread evenly over the run.
    std::size_t n_even;
    Values medians;

    /// The mean distance from the median over the run: the largest of all points, and their sum.
    double usual = 0;
    double usual_sum = 0;

    /// The most by which a point's value changes, beyond rounding, and what rounding amounts to.
    double range = 0;
    double rounding = 0;
  };
} // namespace fracdeal::internal
