#pragma once

/// @file
/// The points in time at which the solution is computed.

#include <vector>

namespace fracdeal
{
  /// Points 0 = t_0 < t_1 < ... < t_N. Steps count from zero: step n is the solution at t_(n+1),
  /// and the initial value is no step. Bad arguments throw ExcBadInput.
  class TimeMesh
  {
  public:
    /// Equal steps.
    static TimeMesh uniform(double end_time, unsigned int n_steps);

    /// t_n = end_time (n / N)^grading, with grading >= 1. For a solution that starts like
    /// t^alpha, a grading of (2 - alpha) / alpha gives the L1 scheme its full order.
    static TimeMesh graded(double end_time, unsigned int n_steps, double grading);

    /// Any increasing points, of which the first is 0.
    explicit TimeMesh(std::vector<double> points);

    /// N.
    unsigned int n_steps() const { return n; }

    /// t_N.
    double end_time() const { return end; }

    /// t_(step+1), the time to which a step belongs.
    double time_of_step(unsigned int step) const;

    /// t_(step+1) - t_step.
    double step_size(unsigned int step) const;

    /// Whether all steps are equal, to rounding.
    bool is_uniform() const { return points.empty(); }

    /// Whether both have the same points.
    bool operator==(const TimeMesh &other) const;

  private:
    TimeMesh(double end_time, std::size_t n_steps);

    double end;
    unsigned int n;
    std::vector<double> points;
  };
} // namespace fracdeal
