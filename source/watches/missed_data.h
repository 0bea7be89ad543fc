#pragma once

// Warnings about data that lies between the points at which the meshes look at it.

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// Adds one for each key whose data the spatial mesh misses, or whose table cannot be followed.
  /// Collective on the domain's ranks.
  void warn_of_missed_data(const Problem &problem, std::vector<std::string> &warnings);
} // namespace fracdeal::internal::front
