#include "app/mesh/cells.h"

#include "base/require.h"

#include <limits>

namespace fracdeal::app::cells
{
  namespace
  {
    /// Sets of directions that must be reversed together, or of which exactly one must be.
    class Directions
    {
    public:
      explicit Directions(const std::size_t n)
        : parent(n)
        , differs(n)
      {
        std::iota(parent.begin(), parent.end(), 0);
      }

      /// The lowest direction of its set, which stays, and whether this one is to be reversed.
      std::pair<unsigned int, bool> find(unsigned int direction)
      {
        bool reversed = false;
        while (parent[direction] != direction)
        {
          differs[direction] ^= differs[parent[direction]];
          parent[direction] = parent[parent[direction]];
          reversed ^= differs[direction] != 0;
          direction = parent[direction];
        }
        return {direction, reversed};
      }

      /// False if that contradicts what is known.
      bool join(const unsigned int a, const unsigned int b, const bool opposed)
      {
        const auto [root_a, reversed_a] = find(a);
        const auto [root_b, reversed_b] = find(b);
        const bool roots_differ = (reversed_a != reversed_b) != opposed;
        if (root_a == root_b)
          return !roots_differ;
        parent[std::max(root_a, root_b)] = std::min(root_a, root_b);
        differs[std::max(root_a, root_b)] = roots_differ ? 1 : 0;
        return true;
      }

    private:
      std::vector<unsigned int> parent;
      std::vector<unsigned char> differs;
    };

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

      Directions directions(mesh.n_cells() * dim);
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
          for (std::size_t k = 1; k < edges.size(); ++k)
            is_possible &= directions.join(edges[0] / n_parallel, edges[k] / n_parallel,
                                           ends(edges[0])[0] != ends(edges[k])[0]);
        });
      FRACDEAL_REQUIRE(is_possible || dim == 3, ExcBadInput, "Its cells are twisted together.");

      for (unsigned int cell = 0; is_possible && cell < mesh.n_cells(); ++cell)
      {
        unsigned int first = 0;
        bool is_mirrored = false;
        for (unsigned int axis = 0; axis < dim; ++axis)
          if (directions.find(cell * dim + axis).second)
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
} // namespace fracdeal::app::cells
