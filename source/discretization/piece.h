#pragma once

#include "inputs/expression/features.h"
#include "inputs/mesh/cells.h"

namespace fracdeal::internal::front
{
  /// A cell or face as the multilinear image of the unit cube. A simplex is a cube with some
  /// corners merged.
  class Piece
  {
  public:
    /// The vertices, in deal.II's order.
    using Corners = std::array<Place, 8>;

    Piece(const int dim, const bool is_simplex, const Corners &vertices, const Label label = 0)
      : dim(dim)
      , label(label)
      , corners(vertices)
    {
      for (int v = 0; v < (1 << dim) && is_simplex; ++v)
        corners[v] = vertices[v >= 4 ? 3 : std::min(v, 2)];
    }

    /// The image of a point of the unit cube, or the derivative there in one direction.
    Place at(const Place &unit, const int derivative = -1) const
    {
      using namespace cells;

      // Each direction in turn halves the number of corners.
      Corners left = corners;
      for (int d = dim - 1; d >= 0; --d)
        for (int v = 0; v < (1 << d); ++v)
        {
          const Place edge = left[v + (1 << d)] - left[v];
          left[v] = d == derivative ? edge : left[v] + unit[d] * edge;
        }
      return left[0];
    }

    Place centre() const { return at({0.5, 0.5, 0.5}); }

    /// The length, area or volume of the piece per that of the unit cube.
    double jacobian(const Place &unit) const
    {
      using namespace cells;
      if (dim < 2)
        return dim == 1 ? norm(at(unit, 0)) : 1;
      const Place normal = cross(at(unit, 0), at(unit, 1));
      return dim == 2 ? norm(normal) : std::abs(dot(normal, at(unit, 2)));
    }

    /// Around all of it.
    Zone zone() const
    {
      Zone around = {{}, {1. * label, 1. * label}};
      for (int v = 0; v < (1 << dim); ++v)
        around.add(corners[v]);
      return around;
    }

    /// The image of a box within the unit cube.
    Piece part(const Place &lower, const Place &upper) const
    {
      Corners inner = {};
      for (int v = 0; v < (1 << dim); ++v)
        inner[v] = at({(v & 1) != 0 ? upper[0] : lower[0], (v & 2) != 0 ? upper[1] : lower[1],
                       (v & 4) != 0 ? upper[2] : lower[2]});
      return {dim, false, inner, label};
    }

    int dim;

    /// Its material or boundary id.
    Label label;

    Corners corners;
  };
} // namespace fracdeal::internal::front
