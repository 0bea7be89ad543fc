// The times of the steps. A uniform mesh stores no points, and makes T a Toeplitz matrix. Given
// points that are equally spaced up to rounding count as uniform. A graded mesh has the points
// end_time (i / n)^grading, which crowd near 0, where a solution starts like t^alpha.

#include <fracdeal/time/time_mesh.h>

#include "base/buffer.h"
#include "base/require.h"
#include "time/weights.h"

#include <cmath>
#include <limits>

namespace fracdeal
{
  namespace
  {
    using internal::most_steps;

    /// The weights grow like 1 / step size, and their squares must not overflow.
    constexpr double smallest_step = 1e-120;
    constexpr double largest_time = 1e120;
  } // namespace

  TimeMesh::TimeMesh(const double end_time, const std::size_t n_steps)
    : end(end_time)
    , n(static_cast<unsigned int>(n_steps))
  {
    FRACDEAL_REQUIRE(n_steps >= 1 && n_steps <= most_steps, ExcBadInput,
                     "The number of time steps must be between 1 and ", most_steps, ", but is ",
                     n_steps, ".");
    FRACDEAL_REQUIRE(end_time / n >= smallest_step && end_time <= largest_time, ExcBadInput,
                     "The end time must be positive, between ", smallest_step * n, " and ",
                     largest_time, ", but is ", end_time, ".");
  }

  TimeMesh::TimeMesh(std::vector<double> given)
    : TimeMesh(given.empty() ? 0 : given.back(), given.empty() ? 0 : given.size() - 1)
  {
    FRACDEAL_REQUIRE(given[0] == 0, ExcBadInput, "A time mesh must start at 0, but starts at ",
                     given[0], ".");
    bool equal_steps = true;
    for (unsigned int i = 1; i <= n; ++i)
    {
      FRACDEAL_REQUIRE(given[i] - given[i - 1] >= smallest_step, ExcBadInput,
                       "The points of a time mesh must increase by at least ", smallest_step,
                       ", but point ", i, " is ", given[i], " and the one before it ", given[i - 1],
                       ".");
      equal_steps = equal_steps && std::abs(given[i] - time_of_step(i - 1)) <=
                                     4 * std::numeric_limits<double>::epsilon() * given[i];
    }
    if (!equal_steps)
      points = std::move(given);
  }

  TimeMesh TimeMesh::uniform(const double end_time, const unsigned int n_steps)
  {
    return {end_time, n_steps};
  }

  TimeMesh TimeMesh::graded(const double end_time, const unsigned int n_steps, const double grading)
  {
    TimeMesh mesh(end_time, n_steps);
    FRACDEAL_REQUIRE(grading >= 1 && std::isfinite(grading), ExcBadInput,
                     "The grading must be at least 1, but is ", grading, ".");
    if (grading == 1)
      return mesh;
    FRACDEAL_REQUIRE(end_time * std::pow(n_steps, -grading) >= smallest_step, ExcBadInput,
                     "A grading of ", grading, " with ", n_steps,
                     " steps makes the first step shorter than ", smallest_step, ".");
    internal::require_memory(8. * n_steps, "The time mesh");
    std::vector<double> points(n_steps + 1);
    for (unsigned int i = 0; i <= n_steps; ++i)
      points[i] = end_time * std::pow(static_cast<double>(i) / n_steps, grading);
    return TimeMesh(std::move(points));
  }

  double TimeMesh::time_of_step(const unsigned int step) const
  {
    FRACDEAL_REQUIRE(step < n, ExcBadInput, "There is no step ", step, ": the steps are 0 to ",
                     n - 1, ".");
    return is_uniform() ? end * ((step + 1.) / n) : points[step + 1];
  }

  double TimeMesh::step_size(const unsigned int step) const
  {
    const double time = time_of_step(step);
    return is_uniform() ? end / n : time - points[step];
  }

  bool TimeMesh::operator==(const TimeMesh &other) const
  {
    return n == other.n && end == other.end && points == other.points;
  }
} // namespace fracdeal
