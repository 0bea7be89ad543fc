#pragma once

// What the steps must know of the data's course in time.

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
} // namespace fracdeal::internal::front
