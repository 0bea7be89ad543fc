#pragma once

// Warnings about data that lies between the points at which the meshes look at it.

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// The numbers in the formulas that depend on time, and what a pulse between two of them may have
  /// as its ends.
  std::vector<double> landmarks_in_time(const Problem &problem);

  /// The key of data with a sharp edge that moves, as in x < t, or null. Its load jumps whenever
  /// the edge passes a quadrature point. Collective.
  const char *key_with_moving_edge(const Problem &problem);

  /// For steps that are given: tells the problem of the jumps of its data, and adds a warning for
  /// each key whose data the steps miss. Collective.
  void fit_data_to_steps(Problem &problem, std::vector<std::string> &warnings);

  /// Adds one for each key whose data the spatial mesh misses, or whose table cannot be followed.
  /// Collective on the domain's ranks.
  void warn_of_missed_data(const Problem &problem, std::vector<std::string> &warnings);
} // namespace fracdeal::internal::front
