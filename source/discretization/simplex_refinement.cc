#include "discretization/simplex_refinement.h"

#include "inputs/mesh/cells.h"

#include <unordered_map>

namespace fracdeal::internal::front
{
  namespace
  {
    /// The vertices of a cell or face. Those that it lacks are no_index.
    using Simplex = std::array<unsigned int, 4>;

    /// Adds a vertex in the middle of each edge that is cut.
    class Midpoints
    {
    public:
      explicit Midpoints(std::vector<Place> &vertices)
        : vertices(vertices)
      {
      }

      unsigned int of(const unsigned int a, const unsigned int b)
      {
        using namespace cells;
        const auto [known, is_new] = numbers.try_emplace(key(a, b), vertices.size());
        if (is_new)
          vertices.push_back(0.5 * (vertices[a] + vertices[b]));
        return known->second;
      }

      bool cuts_an_edge_of(const Simplex &simplex) const
      {
        for (unsigned int j = 1; j < 4 && simplex[j] != no_index; ++j)
          for (unsigned int i = 0; i < j; ++i)
            if (numbers.count(key(simplex[i], simplex[j])) > 0)
              return true;
        return false;
      }

      double length(const unsigned int a, const unsigned int b) const
      {
        using namespace cells;
        return norm(vertices[a] - vertices[b]);
      }

      /// Through the longest edge. Neighbours agree on that, and so cut their common face alike.
      std::array<Simplex, 2> halves_of(const Simplex &simplex)
      {
        std::tuple<double, std::uint64_t, unsigned int, unsigned int> longest = {};
        for (unsigned int j = 1; j < 4 && simplex[j] != no_index; ++j)
          for (unsigned int i = 0; i < j; ++i)
            longest = std::max(longest,
                               {length(simplex[i], simplex[j]), key(simplex[i], simplex[j]), i, j});
        const auto [size, name, i, j] = longest;
        std::array<Simplex, 2> halves = {simplex, simplex};
        halves[0][i] = halves[1][j] = of(simplex[i], simplex[j]);
        return halves;
      }

    private:
      static std::uint64_t key(const unsigned int a, const unsigned int b)
      {
        return std::uint64_t{std::min(a, b)} << 32 | std::max(a, b);
      }

      std::vector<Place> &vertices;
      std::unordered_map<std::uint64_t, unsigned int> numbers;
    };

    void sort_boundary(CheckedMesh &mesh)
    {
      for (CheckedMesh::Face &face : mesh.boundary)
        std::sort(face.vertices.begin(), face.vertices.end());
      std::sort(mesh.boundary.begin(), mesh.boundary.end(),
                [](const auto &a, const auto &b) { return a.vertices < b.vertices; });
    }
  } // namespace

  void halve_tetrahedra(CheckedMesh &mesh)
  {
    Midpoints midpoints(mesh.vertices);
    const std::vector<unsigned int> corners = std::exchange(mesh.corners, {});
    const std::vector<unsigned int> materials = std::exchange(mesh.materials, {});
    for (std::size_t cell = 0; cell < materials.size(); ++cell)
    {
      // Turning three of the vertices keeps the orientation, and brings each diagonal in turn
      // between the edges 01 and 23.
      Simplex v = {corners[4 * cell], corners[4 * cell + 1], corners[4 * cell + 2],
                   corners[4 * cell + 3]};
      const auto m = [&](const int i, const int j) { return midpoints.of(v[i], v[j]); };
      std::pair<double, Simplex> shortest = {HUGE_VAL, v};
      for (int turn = 0; turn < 3; ++turn, v = {v[0], v[2], v[3], v[1]})
      {
        const std::array<unsigned int, 2> ends = {m(0, 1), m(2, 3)};
        shortest = std::min(shortest, {midpoints.length(ends[0], ends[1]), v});
      }
      v = shortest.second;
      for (int corner = 0; corner < 4; ++corner)
        for (int k = 0; k < 4; ++k)
          mesh.corners.push_back(k == corner ? v[k] : m(corner, k));
      const Simplex ring = {m(0, 2), m(0, 3), m(1, 3), m(1, 2)};
      for (int k = 0; k < 4; ++k)
        mesh.corners.insert(mesh.corners.end(), {m(0, 1), m(2, 3), ring[k], ring[(k + 1) % 4]});
      mesh.materials.resize(mesh.materials.size() + 8, materials[cell]);
    }
    for (const auto &[v, id] : std::exchange(mesh.boundary, {}))
    {
      const Simplex m = {midpoints.of(v[1], v[2]), midpoints.of(v[0], v[2]),
                         midpoints.of(v[0], v[1]), no_index};
      mesh.boundary.push_back({m, id});
      for (int k = 0; k < 3; ++k)
        mesh.boundary.push_back({{v[k], m[(k + 1) % 3], m[(k + 2) % 3], no_index}, id});
    }
    sort_boundary(mesh);
  }

  void bisect(CheckedMesh &mesh, const std::vector<bool> &marks)
  {
    struct OpenCell
    {
      Simplex vertices;
      unsigned int material;
      int cuts_left;
    };
    const std::size_t n = mesh.dim + 1;
    std::vector<OpenCell> all;
    for (std::size_t cell = 0; cell < marks.size(); ++cell)
    {
      all.push_back({{0, 0, 0, no_index}, mesh.materials[cell], marks[cell] ? mesh.dim : 0});
      std::copy_n(&mesh.corners[n * cell], n, all.back().vertices.begin());
    }

    Midpoints midpoints(mesh.vertices);
    for (std::size_t n_before = 0; std::exchange(n_before, all.size()) < all.size();)
      for (std::size_t k = 0; k < all.size(); ++k)
        while (all[k].cuts_left > 0 || midpoints.cuts_an_edge_of(all[k].vertices))
        {
          const std::array<Simplex, 2> halves = midpoints.halves_of(all[k].vertices);
          all[k] = {halves[0], all[k].material, all[k].cuts_left - 1};
          all.push_back({halves[1], all[k].material, all[k].cuts_left});
        }
    mesh.corners.clear();
    mesh.materials.clear();
    for (const OpenCell &cell : all)
    {
      mesh.corners.insert(mesh.corners.end(), cell.vertices.data(), cell.vertices.data() + n);
      mesh.materials.push_back(cell.material);
    }

    for (std::size_t k = 0; k < mesh.boundary.size(); ++k)
      while (midpoints.cuts_an_edge_of(mesh.boundary[k].vertices))
      {
        const std::array<Simplex, 2> halves = midpoints.halves_of(mesh.boundary[k].vertices);
        mesh.boundary[k].vertices = halves[0];
        mesh.boundary.push_back({halves[1], mesh.boundary[k].id});
      }
    sort_boundary(mesh);
  }
} // namespace fracdeal::internal::front
