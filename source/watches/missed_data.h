#pragma once

// Warnings about data that lies between the points at which the meshes look at it.

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// Those of this rank's pieces in which some data has a feature that is narrower than they are,
  /// each with its place. It looks at no more than `most` pieces.
  std::map<std::size_t, Place> narrow_pieces(const Problem &problem,
                                             const Expression &expression,
                                             MeshPart::Kind kind,
                                             std::size_t most);

  /// Adds one for each key whose data the given cells miss, or whose table cannot be followed.
  /// Collective on the domain's ranks.
  void warn_of_missed_data(const Problem &problem, std::vector<std::string> &warnings);
} // namespace fracdeal::internal::front
