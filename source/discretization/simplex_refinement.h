#pragma once

// Refinement of simplices that keeps their quality, and leaves no hanging nodes.

#include "inputs/mesh/checked_mesh.h"

namespace fracdeal::internal::front
{
  /// Cuts each tetrahedron into eight: one at each corner, and four around the shortest diagonal
  /// of what is left. deal.II before 9.6 takes a fixed diagonal, so that its cells get worse with
  /// each level.
  void halve_tetrahedra(CheckedMesh &mesh);

  /// Cuts the marked triangles or tetrahedra through their longest edge until they have about half
  /// their size, and their neighbours as far as those must follow (Rivara, SIAM J. Numer. Anal. 21,
  /// 1984).
  void bisect(CheckedMesh &mesh, const std::vector<bool> &marks);
} // namespace fracdeal::internal::front
