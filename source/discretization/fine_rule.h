#pragma once

// A discretisation sees data only at its quadrature points or nodes. Where the data jumps within a
// cell, or is steep, that gives a wrong amount. Those cells get a second, finer rule.

#include "discretization/discretization.h"

namespace fracdeal::internal::front
{
  /// Is given the discretisation's own rule on a piece, and the fine one. They have the same
  /// unknowns.
  using FineVisitor = std::function<void(const Patch &own, const Patch &fine, bool is_rough)>;

  /// The numbers of the pieces on which some data is rough. If it is `seen_at_nodes`, a jump along
  /// a piece's boundary counts too.
  std::vector<std::size_t>
  rough_pieces(const MeshPart &part, const Features &data, unsigned int degree, bool seen_at_nodes);

  /// A few hundred points of the fine rule on such a piece.
  std::vector<Place> fine_points(const Piece &piece, const Features &data, unsigned int degree);

  /// Visits the rough ones among this rank's cells or Neumann faces, or all. Collective where space
  /// is divided.
  void for_fine_rules(const Discretization &domain,
                      MeshPart::Kind kind,
                      const Features &data,
                      bool seen_at_nodes,
                      bool visits_all,
                      const FineVisitor &visit);
} // namespace fracdeal::internal::front
