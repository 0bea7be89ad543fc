#include "discretization/triangulation.h"
#include "inputs/mesh/file_mesh.h"
#include "support/mesh_outcome.h"

#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <random>

namespace fracdeal::test
{
  using namespace internal::front;
  using internal::Place;

  namespace
  {
    std::string outcome_of(const FileMesh &file)
    {
      return outcome([&] { return CheckedMesh::check(file, file.dimension()); });
    }

    /// Appends n cells along each axis of the box between two corners, on nodes of their own.
    void add_box(
      FileMesh &file, const Shape shape, const unsigned int n, const Place &low, const Place &high)
    {
      const int dim = dimension_of(shape);
      const std::array<unsigned int, 3> steps = {1, n + 1, (n + 1) * (n + 1)};
      const unsigned int first = file.nodes.size();
      for (unsigned int k = 0; k < steps[dim - 1] * (n + 1); ++k)
      {
        Place &node = file.nodes.emplace_back();
        bool starts_cell = true;
        for (int d = 0; d < dim; ++d)
        {
          node[d] = low[d] + (high[d] - low[d]) * (k / steps[d] % (n + 1)) / n;
          starts_cell &= k / steps[d] % (n + 1) < n;
        }
        if (!starts_cell)
          continue;
        const unsigned int a = first + k;
        const auto [x, y, z] = steps;
        if (n_corners(shape) == 1U << dim)
          file.add(
            {shape, 0, {a, a + x, a + x + y, a + y, a + z, a + x + z, a + x + y + z, a + y + z}});
        else
          for (std::array<unsigned int, 3> path = steps;;)
          {
            file.add({shape, 0, {a, a + path[0], a + path[0] + path[1], a + x + y + z}});
            if (!std::next_permutation(path.begin(), path.begin() + dim))
              break;
          }
      }
    }

    FileMesh boxes(const Shape shape,
                   const std::vector<std::tuple<unsigned int, Place, Place>> &list)
    {
      FileMesh file;
      for (const auto &[n, low, high] : list)
        add_box(file, shape, n, low, high);
      return file;
    }

    /// Makes cells thin, turns them, and scales and shifts them.
    FileMesh placed(FileMesh file, const double thinness, const double size, const double offset)
    {
      const int dim = file.dimension();
      for (Place &node : file.nodes)
      {
        node[0] *= thinness;
        for (int d = 1; d < dim; ++d)
          std::tie(node[0], node[d]) =
            std::pair(0.6 * node[0] - 0.8 * node[d], 0.8 * node[0] + 0.6 * node[d]);
        for (int d = 0; d < dim; ++d)
          node[d] = offset + size * node[d];
      }
      return file;
    }
  } // namespace

  TEST(MeshChecks, HoldAtAnyPlaceAndSize)
  {
    const std::tuple<unsigned int, Place, Place> unit = {2, {0, 0, 0}, {1, 1, 1}};
    for (const Shape shape : {Shape::line, Shape::triangle, Shape::quadrilateral,
                              Shape::tetrahedron, Shape::hexahedron})
      for (const Place &how :
           {Place{1, 1, 0}, {1, 1, 5e6}, {1, 1e-6, 0}, {1e-5, 1, 0}, {1e-3, 100, 5e6}})
      {
        SCOPED_TRACE(testing::Message() << static_cast<int>(shape) << ": " << how[0] << " "
                                        << how[1] << " " << how[2]);
        const auto of = [&](const FileMesh &file)
        { return outcome_of(placed(file, how[0], how[1], how[2])); };
        const int dim = dimension_of(shape);
        const double measure =
          CheckedMesh::check(placed(boxes(shape, {unit}), how[0], how[1], how[2]), dim).measure;
        EXPECT_NEAR(measure / how[0] / std::pow(how[1], dim), 1, 1e-7);
        EXPECT_EQ(of(boxes(shape, {unit, {3, {1.01, 0, 0}, {2, 1, 1}}})), "");
        for (const unsigned int n : {2, 3})
          EXPECT_TRUE(has(of(boxes(shape, {unit, {n, {1, 0, 0}, {2, 1, 1}}})), "seam"));

        // The same place twice, one inside a cell of the other, a narrow overlap, and a cross.
        for (const FileMesh &file :
             {boxes(shape, {unit, unit}),
              boxes(shape, {unit, {1, {0.1, 0.2, 0.3}, {0.11, 0.21, 0.31}}}),
              boxes(shape, {unit, {3, {0.99, 0, 0}, {2, 1, 1}}}),
              boxes(shape, {{1, {-1, 0, 0}, {9, 0.1, 1}}, {1, {0, -1, 0}, {0.1, 9, 1}}})})
          EXPECT_TRUE(has(of(file), "overlaps"));

        FileMesh flat = boxes(shape, {unit});
        flat.nodes[0] = flat.nodes[1];
        if (dim > 1)
          for (int d = 0; d < dim; ++d)
            flat.nodes[0][d] += 0.3 * (flat.nodes[1][d] - flat.nodes[4][d]);
        EXPECT_TRUE(has(of(flat), "flat"));
      }
  }

  TEST(MeshChecks, WarpedLayersAreNoOverlap)
  {
    FileMesh file = boxes(Shape::hexahedron, {{4, {0, 0, 0}, {1000, 1000, 2}}});
    for (Place &node : file.nodes)
      node[2] += 40 * std::sin(node[0] / 200) * std::cos(node[1] / 300);
    EXPECT_EQ(outcome_of(file), "");
    EXPECT_NEAR(CheckedMesh::check(file, 3).measure, 2e6, 1e-6);
  }

  TEST(MeshChecks, NothingIsDroppedInSilence)
  {
    FileMesh file = boxes(Shape::hexahedron, {{1, {0, 0, 0}, {1, 1, 1}}});
    file.add(FileMesh::Element(file.elements[3][0]));
    EXPECT_TRUE(has(outcome_of(file), "repeats cells (1"));
    file.add({Shape::triangle, 1, {0, 1, 7}});
    EXPECT_TRUE(has(outcome_of(file), "belong to no cell"));
    add_box(file, Shape::tetrahedron, 1, {2, 0, 0}, {3, 1, 1});
    EXPECT_TRUE(has(outcome_of(file), "mixes tetrahedra with hexahedra"));
  }

  TEST(MeshChecks, NeighboursAgreeOnTheirEdges)
  {
    std::mt19937 random(1);
    for (const Shape shape : {Shape::quadrilateral, Shape::hexahedron})
    {
      const int dim = dimension_of(shape);
      FileMesh file = boxes(shape, {{5, {0, 0, 0}, {1, 1, 1}}});
      std::shuffle(file.elements[dim].begin(), file.elements[dim].end(), random);
      for (FileMesh::Element &cell : file.elements[dim])
      {
        const unsigned int mirror = random() % n_corners(shape);
        const unsigned int turn = random() % 4;
        const FileMesh::Element old = cell;
        for (unsigned int v = 0; v < n_corners(shape); ++v)
          cell.nodes[v] = old.nodes[(v / 4 * 4 + (v + turn) % 4) ^ mirror];
      }
      const CheckedMesh mesh = CheckedMesh::check(file, dim);
      std::set<std::pair<unsigned int, unsigned int>> edges;
      for (std::size_t k = 0; k < mesh.corners.size(); ++k)
        for (std::size_t step = 1; step < n_corners(shape); step *= 2)
          if ((k & step) == 0)
            edges.emplace(mesh.corners[k], mesh.corners[k + step]);
      EXPECT_EQ(edges.size(), dim == 2 ? 2U * 5 * 6 : 3U * 5 * 6 * 6);
      if (dim == 2)
        continue;
      dealii::Triangulation<3> triangulation;
      make_triangulation(triangulation, mesh);
      for (const auto &cell : triangulation.active_cell_iterators())
        EXPECT_NEAR(cell->measure(), 1. / 125, 1e-14);
    }
  }
} // namespace fracdeal::test
