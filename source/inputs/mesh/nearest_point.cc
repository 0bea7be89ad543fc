#include "inputs/mesh/cells.h"

namespace fracdeal::internal::front
{
  using namespace cells;

  namespace
  {
    /// Where between a and b the origin is nearest, from 0 to 1.
    double foot_on(const Place &a, const Place &b)
    {
      const Place along = b - a;
      return dot(along, along) > 0 ? std::clamp(-dot(a, along) / dot(along, along), 0., 1.) : 0;
    }

    Place between(const Place &a, const Place &b, const double s)
    {
      return a + s * (b - a);
    }

    /// The point of a face that is nearest to the origin. The corners go round it, and a triangle
    /// or an edge repeats its last one.
    Place nearest_on(const std::array<Place, 4> &v)
    {
      // A quadrilateral need not be plane, but is straight along each of its two coordinates.
      Place best = {};
      double s = 0.5;
      for (int sweep = 0; sweep < 200; ++sweep)
      {
        const double t = foot_on(between(v[0], v[1], s), between(v[3], v[2], s));
        const Place left = between(v[0], v[3], t);
        const Place right = between(v[1], v[2], t);
        best = between(left, right, s = foot_on(left, right));
      }
      for (std::size_t k = 0; k < v.size(); ++k)
      {
        const Place &next = v[(k + 1) % v.size()];
        const Place on_edge = between(v[k], next, foot_on(v[k], next));
        best = norm(on_edge) < norm(best) ? on_edge : best;
      }
      return best;
    }
  } // namespace

  std::optional<Place> CheckedMesh::boundary_point_near(const Place &place) const
  {
    // An arc of a quarter circle bulges by 0.21 of its chord.
    constexpr double reach = 0.25;
    std::optional<Place> nearest;
    for (const Face &face : boundary)
    {
      std::array<Place, 4> v;
      double size = 0;
      for (std::size_t k = 0; k < v.size(); ++k)
      {
        v[k] = face.vertices[k] != no_index ? vertices[face.vertices[k]] - place : v[k - 1];
        for (std::size_t j = 0; j < k; ++j)
          size = std::max(size, dot(v[k] - v[j], v[k] - v[j]));
      }
      size = std::sqrt(size);
      if (norm(v[0]) > (1 + reach) * size)
        continue;

      // The diagonals of a convex quadrilateral are longer than two opposite sides.
      const auto diagonals = [&](const std::size_t k)
      { return norm(v[k] - v[0]) + norm(v[k == 1 ? 2 : 1] - v[k == 3 ? 2 : 3]); };
      if (face.vertices[3] != no_index && std::max(diagonals(1), diagonals(3)) > diagonals(2))
        std::swap(v[2], v[diagonals(1) > diagonals(3) ? 1 : 3]);
      const Place step = nearest_on(v);
      if (norm(step) <= reach * size && (!nearest || norm(step) < norm(*nearest)))
        nearest = step;
    }
    return nearest ? std::optional(place + *nearest) : std::nullopt;
  }
} // namespace fracdeal::internal::front
