#include "inputs/mesh/cells.h"

#include "base/require.h"

#include <limits>

namespace fracdeal::internal::front::cells
{
  namespace
  {
    template <unsigned int dim>
    void align(CheckedMesh &mesh)
    {
      // Each axis of a cell is one direction, which its parallel edges share.
      constexpr unsigned int n_vertices = 1U << dim;
      constexpr unsigned int n_parallel = n_vertices / 2;
      const auto ends = [&](const unsigned int edge)
      {
        const unsigned int direction = edge / n_parallel;
        const unsigned int step = 1U << direction % dim;
        const unsigned int k = edge % n_parallel;
        const std::size_t start = direction / dim * n_vertices + 2 * k - (k & (step - 1));
        return std::array{mesh.corners[start], mesh.corners[start + step]};
      };

      // Direction k is the arrow 2 k as it is, and 2 k + 1 if reversed. Arrows that must go
      // together form a set, whose root is the lowest. The direction of a root stays.
      std::vector<unsigned int> parent(2 * mesh.n_cells() * dim);
      std::iota(parent.begin(), parent.end(), 0);
      const auto root = [&](unsigned int arrow)
      {
        for (; parent[arrow] != arrow; arrow = parent[arrow])
          parent[arrow] = parent[parent[arrow]];
        return arrow;
      };
      bool is_possible = true;
      for_equal_vertices(
        mesh.n_cells() * dim * n_parallel, mesh.vertices.size(),
        [&](const unsigned int edge)
        {
          const auto [from, to] = ends(edge);
          return std::array{std::min(from, to), std::max(from, to)};
        },
        [&](const auto &, const std::vector<unsigned int> &edges)
        {
          for (std::size_t k = 1; is_possible && k < edges.size(); ++k)
          {
            const bool is_opposed = ends(edges[0])[0] != ends(edges[k])[0];
            const auto [low, high] =
              std::minmax({root(edges[0] / n_parallel * 2),
                           root(edges[k] / n_parallel * 2 + (is_opposed ? 1 : 0))});
            is_possible = low != (high ^ 1U);
            parent[high] = low;
            parent[high ^ 1U] = low ^ 1U;
          }
        });
      FRACDEAL_REQUIRE(is_possible || dim == 3, ExcBadInput, "Its cells are twisted together.");

      for (unsigned int cell = 0; is_possible && cell < mesh.n_cells(); ++cell)
      {
        unsigned int first = 0;
        bool is_mirrored = false;
        for (unsigned int axis = 0; axis < dim; ++axis)
          if (root(2 * (cell * dim + axis)) % 2 == 1)
          {
            first |= 1U << axis;
            is_mirrored = !is_mirrored;
          }
        unsigned int *corners = &mesh.corners[cell * n_vertices];
        std::array<unsigned int, n_vertices> turned;
        for (unsigned int v = 0; v < n_vertices; ++v)
          turned[v] = corners[v ^ first];
        // Exchanging x and y makes the volume positive again.
        for (unsigned int v = 0; is_mirrored && v < n_vertices; v += 4)
          std::swap(turned[v + 1], turned[v + 2]);
        std::copy(turned.begin(), turned.end(), corners);
      }
    }
  } // namespace

  Place Cell::centre() const
  {
    Place sum = {};
    for (unsigned int v = 0; v < n_corners(shape); ++v)
      sum = sum + corners[v];
    return 1. / n_corners(shape) * sum;
  }

  Place Cell::face_centre(const unsigned int face) const
  {
    const Faces &faces = faces_of(shape);
    Place sum = {};
    for (unsigned int v = 0; v < faces.n_vertices; ++v)
      sum = sum + corners[faces.vertices[face][v]];
    return 1. / faces.n_vertices * sum;
  }

  Place Cell::face_normal(const unsigned int face) const
  {
    const Faces &faces = faces_of(shape);
    const auto at = [&](const unsigned int v) { return corners[faces.vertices[face][v]]; };
    if (faces.n_vertices == 1)
      return {face == 0 ? -1. : 1., 0, 0};
    if (faces.n_vertices == 2)
      return cross(at(1) - at(0), {0, 0, 1});
    return 0.5 * cross(at(2) - at(0), at(faces.n_vertices == 3 ? 2 : 3) - at(1));
  }

  double Cell::measure() const
  {
    // The divergence theorem, which is exact for warped faces too.
    double sum = 0;
    for (unsigned int face = 0; face < faces_of(shape).count; ++face)
      sum += dot(face_centre(face), face_normal(face));
    return sum / dimension_of(shape);
  }

  bool Cell::is_convex() const
  {
    const unsigned int dim = dimension_of(shape);
    const unsigned int n = n_corners(shape);
    const bool is_simplex = n == dim + 1;
    const double rounding =
      2 * std::numeric_limits<double>::epsilon() * (norm(origin) + norm(centre()));
    for (unsigned int v = 0; v < (is_simplex ? 1 : n); ++v)
    {
      std::array<Place, 3> edges = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
      double product = 1;
      double uncertainty = 1e-12;
      for (unsigned int d = 0; d < dim; ++d)
      {
        edges[d] = is_simplex ? corners[d + 1] : corners[v | 1U << d] - corners[v & ~(1U << d)];
        const double length = norm(edges[d]);
        if (length == 0)
          return false;
        product *= length;
        uncertainty += rounding / length;
      }
      if (dot(edges[0], cross(edges[1], edges[2])) <= uncertainty * product)
        return false;
    }
    return true;
  }

  void align_edges(CheckedMesh &mesh)
  {
    if (shape_of(mesh) == Shape::quadrilateral)
      align<2>(mesh);
    else if (shape_of(mesh) == Shape::hexahedron)
      align<3>(mesh);
  }
} // namespace fracdeal::internal::front::cells
