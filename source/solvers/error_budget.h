#pragma once

// What a tolerance promises, for all solvers: at every node and step, the distance from the exact
// discrete solution is at most 100 tolerance (max u - min u), plus what rounding u costs.

#include "base/extent.h"
#include "system/vector_storage.h"

#include <limits>

namespace fracdeal::internal
{
  /// Of all steps. Collective.
  inline Extent extent_of(const SpaceTimeVector &vector)
  {
    const VectorStorage &u = vector.implementation();
    std::vector<Extent> steps(u.steps.size());
    if (!u.is_zero)
      for_steps(u.read(), [&](const std::size_t k) { steps[k].add(u.read()[k], u.n_dofs); });
    Extent all;
    for (const Extent &step : steps)
      all.add(step);
    return all.over(u.communicator);
  }

  /// Of a vector of which each of the ranks has a part.
  inline Extent extent_of(const double *values, const std::size_t n, const Communicator &ranks)
  {
    return Extent::of(values, n).over(ranks);
  }

  /// The sums of exponentials that stand for T are no more accurate than this, so a lower
  /// tolerance promises no smaller error.
  constexpr double least_tolerance = 1e-13;

  /// The error that the promise allows, over max u - min u.
  inline double allowed_relative_error(const double tolerance)
  {
    return 100 * std::max(tolerance, least_tolerance);
  }

  /// The error that it allows for a solution with this range and this largest magnitude.
  inline double allowed_error(const double tolerance, const double range, const double magnitude)
  {
    return allowed_relative_error(tolerance) * range +
           32 * std::numeric_limits<double>::epsilon() * magnitude;
  }

  /// Whether a solve that rounding can move by this much of its size needs no second look.
  inline bool is_negligible(const double relative_rounding, const double tolerance)
  {
    return relative_rounding <= 0.1 * allowed_relative_error(tolerance);
  }

  inline void require_tolerance(const double tolerance)
  {
    FRACDEAL_REQUIRE(tolerance > 0 && tolerance < 1, ExcBadInput,
                     "The tolerance must lie between 0 and 1, but is ", tolerance, ".");
  }
} // namespace fracdeal::internal
