#pragma once

#include "discretization/discretization.h"
#include "inputs/mesh/cells.h"

namespace fracdeal::internal::front
{
  /// A cell or face as the multilinear image of the unit cube. A simplex is a cube with some
  /// corners merged.
  class Piece
  {
  public:
    Piece(const int dim, const bool is_simplex, const MeshPart::Corners &vertices)
      : dim(dim)
      , is_simplex(is_simplex)
      , corners(vertices)
    {
      using namespace cells;
      for (int v = 0; v < (1 << dim) && is_simplex; ++v)
        corners[v] = vertices[v >= 4 ? 3 : std::min(v, 2)];
      for (int d = 0; d < dim; ++d)
      {
        edges[d] = corners[1 << d] - corners[0];
        size = std::max(size, norm(edges[d]));
      }
    }

    Piece(const MeshPart &part, const std::size_t number)
      : Piece(part.dim, part.has_simplices, part.corners(number))
    {
    }

    /// The image of a point of the unit cube, or the derivative there in one direction.
    Place at(const Place &unit, const int derivative = -1) const
    {
      using namespace cells;

      // Each direction in turn halves the number of corners.
      MeshPart::Corners left = corners;
      for (int d = dim - 1; d >= 0; --d)
        for (int v = 0; v < (1 << d); ++v)
        {
          const Place edge = left[v + (1 << d)] - left[v];
          left[v] = d == derivative ? edge : left[v] + unit[d] * edge;
        }
      return left[0];
    }

    /// The length, area or volume of the piece per that of the unit cube.
    double jacobian(const Place &unit) const
    {
      if (is_simplex)
        return measure_of(edges) * shrinkage(unit, 0) * shrinkage(unit, 1);
      return measure_of({at(unit, 0), at(unit, 1), at(unit, 2)});
    }

    /// By how much merged corners shorten direction d at a point of the unit cube.
    double shrinkage(const Place &unit, const int d) const
    {
      double factor = 1;
      for (int later = d + 1; later < dim && is_simplex; ++later)
        factor *= 1 - unit[later];
      return factor;
    }

    /// The place and the Jacobian for a point of the reference piece, which may be a simplex.
    std::pair<Place, double> from_reference(const Place &unit) const
    {
      using namespace cells;
      if (!is_simplex)
        return {at(unit), jacobian(unit)};
      return {corners[0] + unit[0] * edges[0] + unit[1] * edges[1] + unit[2] * edges[2],
              measure_of(edges)};
    }

    /// Those that leave the first vertex, and the length of the longest.
    std::array<Place, 3> edges = {};
    double size = 0;

  private:
    /// Of the parallelepiped with these edges.
    double measure_of(const std::array<Place, 3> &e) const
    {
      using namespace cells;
      const Place normal = cross(e[0], e[1]);
      return dim == 1 ? norm(e[0]) : dim == 2 ? norm(normal) : std::abs(dot(normal, e[2]));
    }

    int dim;
    bool is_simplex;
    MeshPart::Corners corners;
  };
} // namespace fracdeal::internal::front
