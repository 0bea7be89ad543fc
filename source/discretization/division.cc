#include "discretization/division.h"

#include "base/extent.h"
#include "discretization/triangulation.h"
#include "inputs/mesh/cells.h"
#include "space/assembled/find_grid.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// The rank of each cell. The cells are cut in two across their longest side, in the proportion
    /// of the ranks on either side, and so on for each half.
    std::vector<unsigned int> ranks_of_cells(const CheckedMesh &mesh, const Communicator &ranks)
    {
      const std::size_t n = mesh.n_cells();
      std::vector<Place> centres(n);
      for (std::size_t cell = 0; cell < n; ++cell)
      {
        const cells::Cell shape(mesh, cell);
        centres[cell] = cells::operator+(shape.origin, shape.centre());
      }
      std::vector<unsigned int> order(n);
      std::iota(order.begin(), order.end(), 0);
      const auto first_of = [&](const std::size_t rank)
      { return order.data() + n * rank / ranks.size(); };

      std::vector<unsigned int> owners(n);
      for (std::vector<Range> groups = {{0, ranks.size()}}; !groups.empty();)
      {
        const Range group = groups.back();
        groups.pop_back();
        std::array<Extent, 3> sides;
        for (const unsigned int *cell = first_of(group.begin); cell != first_of(group.end); ++cell)
        {
          owners[*cell] = static_cast<unsigned int>(group.begin);
          for (int d = 0; d < 3; ++d)
            sides[d].add(centres[*cell][d]);
        }
        if (group.size() == 1)
          continue;
        const auto d =
          std::max_element(sides.begin(), sides.end(),
                           [](const auto &a, const auto &b) { return a.width() < b.width(); }) -
          sides.begin();
        const std::size_t middle = (group.begin + group.end) / 2;
        std::nth_element(first_of(group.begin), first_of(middle), first_of(group.end),
                         [&](const unsigned int a, const unsigned int b) {
                           return std::tie(centres[a][d], centres[a], a) <
                                  std::tie(centres[b][d], centres[b], b);
                         });
        groups.insert(groups.end(), {{group.begin, middle}, {middle, group.end}});
      }
      return owners;
    }

    MeshShare cut_out(const CheckedMesh &whole, const Communicator &ranks)
    {
      std::vector<unsigned int> owners = ranks_of_cells(whole, ranks);
      MeshShare share;
      share.is_idle = std::count(owners.begin(), owners.end(), ranks.rank()) == 0;
      if (share.is_idle)
        owners[0] = ranks.rank();

      const unsigned int n = n_corners(cells::shape_of(whole));
      std::vector<bool> is_mine(whole.vertices.size());
      std::vector<bool> is_theirs(whole.vertices.size());
      for (std::size_t k = 0; k < whole.corners.size(); ++k)
        (owners[k / n] == ranks.rank() ? is_mine : is_theirs)[whole.corners[k]] = true;

      // The vertices keep their order, and so the boundary faces stay sorted.
      CheckedMesh &part = share.mesh;
      part.dim = whole.dim;
      part.has_simplices = whole.has_simplices;
      std::vector<unsigned int> numbers(whole.vertices.size(), no_index);
      for (unsigned int v = 0; v < numbers.size(); ++v)
        if (is_mine[v])
        {
          numbers[v] = static_cast<unsigned int>(part.vertices.size());
          part.vertices.push_back(whole.vertices[v]);
          share.shared_vertices.push_back(is_theirs[v] ? v : no_index);
        }
      for (std::size_t cell = 0; cell < owners.size(); ++cell)
        if (owners[cell] == ranks.rank())
        {
          part.materials.push_back(whole.materials[cell]);
          for (unsigned int v = 0; v < n; ++v)
            part.corners.push_back(numbers[whole.corners[cell * n + v]]);
        }
      for (CheckedMesh::Face face : whole.boundary)
        if (std::all_of(face.vertices.begin(), face.vertices.end(),
                        [&](const unsigned int v) { return v == no_index || is_mine[v]; }))
        {
          for (unsigned int &v : face.vertices)
            v = v != no_index ? numbers[v] : v;
          part.boundary.push_back(face);
        }
      return share;
    }
  } // namespace

  MeshShare
  share_of(const CheckedMesh &whole, const unsigned int refinements, const Communicator &ranks)
  {
    constexpr std::size_t cells_per_rank = 256;
    unsigned int first = 0;
    for (std::size_t n = whole.n_cells(); first < refinements && n < cells_per_rank * ranks.size();
         n <<= whole.dim)
      ++first;
    MeshShare share = first > 0 ? cut_out(refined(whole, first), ranks) : cut_out(whole, ranks);
    share.refinements = share.is_idle ? 0 : refinements - first;
    return share;
  }

  bool is_box(const CheckedMesh &mesh)
  {
    return !mesh.has_simplices && fill_a_grid(mesh.vertices, mesh.dim);
  }
} // namespace fracdeal::internal::front
