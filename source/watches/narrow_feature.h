#pragma once

// Finds a peak, a dip or a layer in some data that is too narrow for the mesh to see it rightly.
//
// Candidates come from a sampling of the whole mesh part and from the numbers in the formula.
// Around each that stands out within one cell, the integral by the discretisation's own points is
// compared with one that zooms in on it. The cost does not grow with the mesh, unless there is a
// candidate.

#include "discretization/discretization.h"

namespace fracdeal::internal::front
{
  /// The place of such a feature, at any of these times. A `conductivity` is averaged over each
  /// cell, so a barrier in it leaks unless it fills one. Each of the ranks has some of the pieces.
  /// Collective.
  std::optional<Place> find_narrow_feature(const MeshPart &part,
                                           const Expression &data,
                                           const std::vector<double> &times,
                                           bool conductivity,
                                           const Communicator &ranks);
} // namespace fracdeal::internal::front
