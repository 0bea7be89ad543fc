#pragma once

// The methods of a race, all with the same task: to set up and to replace an assembled right-hand
// side by its solution.

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// Returns its iterations.
  using Contestant = std::function<std::uint64_t(SpaceTimeVector &)>;

  /// The name is stepping, gmres, direct, FAM-FPS, FAM-MG or full-history.
  Contestant contestant_called(const std::string &name, const Problem &problem);

  /// The largest difference from a solve to the tolerance 1e-12, over the range of that solution.
  /// Destroys u.
  double distance_from_reference(SpaceTimeVector &u, const Problem &problem);
} // namespace fracdeal::internal::front
