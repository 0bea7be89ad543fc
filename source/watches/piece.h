#pragma once

#include "discretization/mesh_part.h"

namespace fracdeal::internal::front
{
  /// A cell or face as the multilinear image of the unit cube. A simplex is a cube with some
  /// corners merged.
  class Piece
  {
  public:
    Piece(int dim, bool is_simplex, const MeshPart::Corners &vertices);

    Piece(const MeshPart &part, const std::size_t number)
      : Piece(part.dim, part.has_simplices, part.corners(number))
    {
    }

    /// The image of a point of the unit cube, or the derivative there in one direction.
    Place at(const Place &unit, int derivative = -1) const;

    /// The length, area or volume of the piece per that of the unit cube.
    double jacobian(const Place &unit) const;

    /// By how much merged corners shorten direction d at a point of the unit cube.
    double shrinkage(const Place &unit, int d) const;

    /// The place and the Jacobian for a point of the reference piece, which may be a simplex.
    std::pair<Place, double> from_reference(const Place &unit) const;

    /// Those that leave the first vertex, and the length of the longest.
    std::array<Place, 3> edges = {};
    double size = 0;

  private:
    /// Of the parallelepiped with these edges.
    double measure_of(const std::array<Place, 3> &e) const;

    int dim;
    bool is_simplex;
    MeshPart::Corners corners;
  };
} // namespace fracdeal::internal::front
