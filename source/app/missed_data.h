#pragma once

// Warnings about data that lies between the points at which the meshes look at it.

#include "app/model.h"

namespace fracdeal::app
{
  /// The numbers in the formulas that depend on time, and what a pulse between two of them may have
  /// as its ends.
  std::vector<double> landmarks_in_time(const Model &model);

  /// The key of data with a sharp edge that moves, as in x < t, or null. Its load jumps whenever
  /// the edge passes a quadrature point. Collective.
  const char *key_with_moving_edge(const Parameters &parameters, const Model &model);

  /// For steps that are given: tells the model of the jumps of its data, and returns a warning for
  /// each key whose data the steps miss. Collective.
  std::vector<std::string> fit_data_to_steps(const Parameters &parameters, Model &model);

  /// One for each key whose data the spatial mesh misses, or whose table cannot be followed.
  /// Collective on the domain's ranks.
  std::vector<std::string> warn_of_missed_data(const Parameters &parameters, const Model &model);
} // namespace fracdeal::app
