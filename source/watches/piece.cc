#include "watches/piece.h"

#include "inputs/mesh/cells.h"

namespace fracdeal::internal::front
{
  Piece::Piece(const int dim, const bool is_simplex, const MeshPart::Corners &vertices)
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

  Place Piece::at(const Place &unit, const int derivative) const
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

  double Piece::jacobian(const Place &unit) const
  {
    if (is_simplex)
      return measure_of(edges) * shrinkage(unit, 0) * shrinkage(unit, 1);
    return measure_of({at(unit, 0), at(unit, 1), at(unit, 2)});
  }

  double Piece::shrinkage(const Place &unit, const int d) const
  {
    double factor = 1;
    for (int later = d + 1; later < dim && is_simplex; ++later)
      factor *= 1 - unit[later];
    return factor;
  }

  std::pair<Place, double> Piece::from_reference(const Place &unit) const
  {
    using namespace cells;
    if (!is_simplex)
      return {at(unit), jacobian(unit)};
    return {corners[0] + unit[0] * edges[0] + unit[1] * edges[1] + unit[2] * edges[2],
            measure_of(edges)};
  }

  double Piece::measure_of(const std::array<Place, 3> &e) const
  {
    using namespace cells;
    const Place normal = cross(e[0], e[1]);
    return dim == 1 ? norm(e[0]) : dim == 2 ? norm(normal) : std::abs(dot(normal, e[2]));
  }
} // namespace fracdeal::internal::front
