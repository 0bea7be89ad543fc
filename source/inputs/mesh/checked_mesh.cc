#include "inputs/mesh/checked_mesh.h"

#include "base/compensated_sum.h"
#include "base/require.h"
#include "inputs/mesh/cells.h"
#include "inputs/mesh/readers.h"
#include "inputs/text_file.h"

namespace fracdeal::internal::front
{
  using namespace cells;
  using Element = FileMesh::Element;

  namespace
  {
    /// Adds up the cells, or the boundary faces, of each tag.
    class Tally
    {
    public:
      /// Counts one with these tags, and gives the one in use.
      unsigned int add(std::vector<unsigned int> &tags, const double measure, const Place &centre)
      {
        std::sort(tags.begin(), tags.end());
        tags.erase(std::unique(tags.begin(), tags.end()), tags.end());
        if (tags.size() > 1 && tags[0] == 0)
          tags.erase(tags.begin());
        for (const unsigned int tag : tags)
        {
          Sum &sum = sums[tag];
          ++sum.count;
          sum.measure += measure;
          if (tag != tags[0])
            shared[{tags[0], tag}].push_back(centre);
        }
        return tags[0];
      }

      void write(std::vector<CheckedMesh::Group> &groups,
                 std::vector<CheckedMesh::SharedTags> &pairs) const
      {
        for (const auto &[tag, sum] : sums)
          groups.push_back({tag, sum.count, sum.measure.value()});
        for (const auto &[tags, centres] : shared)
        {
          pairs.push_back({tags.first, tags.second, {}});
          const std::size_t n = std::min<std::size_t>(centres.size(), 64);
          for (std::size_t k = 0; k < n; ++k)
            pairs.back().places.push_back(centres[(2 * k + 1) * centres.size() / (2 * n)]);
        }
      }

    private:
      struct Sum
      {
        std::size_t count = 0;
        CompensatedSum measure;
      };
      std::map<unsigned int, Sum> sums;
      std::map<std::pair<unsigned int, unsigned int>, std::vector<Place>> shared;
    };

    class Builder
    {
    public:
      Builder(const FileMesh &file, CheckedMesh &mesh)
        : file(file)
        , mesh(mesh)
        , dim(mesh.dim)
        , vertex_of(file.nodes.size(), no_index)
      {
      }

      void add_cells()
      {
        const std::vector<Element> &listed = file.elements[dim];
        const bool is_mixed =
          std::any_of(listed.begin(), listed.end(),
                      [&](const Element &element) { return element.shape != listed[0].shape; });
        FRACDEAL_REQUIRE(!is_mixed || dim == 2, ExcBadInput,
                         "It mixes tetrahedra with hexahedra. Mesh the domain with one of them.");
        mesh.has_simplices =
          is_mixed || listed[0].shape == Shape::triangle || listed[0].shape == Shape::tetrahedron;

        find_copies();
        Tally tally;
        CompensatedSum total;
        std::vector<unsigned int> tags;
        for (unsigned int first = 0; first < listed.size(); ++first)
        {
          if (is_copy[first])
            continue;
          const Element element = with_vertices(listed[first]);
          const Cell cell(element.shape, element.nodes.data(), mesh.vertices);
          const Place centre = cell.origin + cell.centre();
          FRACDEAL_REQUIRE(cell.is_convex(), ExcBadInput, "Its cell near ", describe(centre, dim),
                           " is flat, twisted or not convex.");
          tags.clear();
          for (unsigned int copy = first; copy != no_index; copy = next_copy[copy])
            tags.push_back(listed[copy].tag);
          const double measure = cell.measure();
          total += measure;
          ++mesh.n_file_cells;
          store(element, cell, tally.add(tags, measure, centre));
        }
        mesh.measure = total.value();
        tally.write(mesh.material_groups, mesh.shared_materials);
      }

      /// Matches the faces of all cells with each other, and with the faces that the file lists.
      std::vector<CellFace> add_boundary()
      {
        const Shape shape = shape_of(mesh);
        const Faces &faces = faces_of(shape);
        const std::size_t n_cell_faces = mesh.n_cells() * faces.count;
        const std::vector<Element> listed = attached(dim - 1);
        const bool marks_right_ends = dim == 1 && file.marks_right_ends &&
                                      std::all_of(listed.begin(), listed.end(),
                                                  [](const Element &end) { return end.tag == 0; });

        const auto key_of = [&](const unsigned int item)
        {
          if (item >= n_cell_faces)
          {
            const Element &face = listed[item - n_cell_faces];
            return sorted_vertices<4>(n_corners(face.shape),
                                      [&](const std::size_t v) { return face.nodes[v]; });
          }
          const unsigned int *corners = &mesh.corners[item / faces.count * n_corners(shape)];
          const std::array<unsigned int, 4> &round = faces.vertices[item % faces.count];
          return sorted_vertices<4>(faces.n_vertices,
                                    [&](const std::size_t v) { return corners[round[v]]; });
        };

        Tally tally;
        std::vector<CellFace> boundary;
        std::vector<unsigned int> tags;
        const auto visit = [&](const auto &key, const std::vector<unsigned int> &items)
        {
          const std::size_t n_cells =
            std::lower_bound(items.begin(), items.end(), n_cell_faces) - items.begin();
          if (n_cells == 0)
            return note_loose(mesh.vertices[key[0]]);
          const CellFace first = {items[0] / faces.count, items[0] % faces.count};
          if (n_cells == 2 &&
              side_of(first) != side_of({items[1] / faces.count, items[1] % faces.count}))
            return;
          const Cell cell(mesh, first.cell);
          const Place centre = cell.origin + cell.face_centre(first.face);
          FRACDEAL_REQUIRE(n_cells == 1, ExcBadInput, "One of its cells overlaps another at ",
                           describe(centre, dim), ": they lie on the same side of their face.");
          tags.assign(1, marks_right_ends ? first.face : 0);
          for (std::size_t k = 1; k < items.size(); ++k)
            tags.push_back(listed[items[k] - n_cell_faces].tag);
          mesh.boundary.push_back(
            {key, tally.add(tags, norm(cell.face_normal(first.face)), centre)});
          boundary.push_back(first);
        };
        for_equal_vertices(n_cell_faces + listed.size(), mesh.vertices.size(), key_of, visit);
        tally.write(mesh.boundary_groups, mesh.shared_boundaries);

        // Lone points are left alone: Gmsh saves the centre of each arc as one.
        if (dim == 3)
          attached(1);
        if (n_loose > 0)
          mesh.warnings.push_back(message(
            "The mesh has elements of a lower dimension that belong to no cell and are left out (",
            n_loose, " in all), one at ", describe(first_loose, dim),
            ". Is a part of the domain missing?"));
        return boundary;
      }

    private:
      /// Links the entries that list the same cell.
      void find_copies()
      {
        const std::vector<Element> &listed = file.elements[dim];
        next_copy.assign(listed.size(), no_index);
        is_copy.assign(listed.size(), false);
        std::size_t n_repeated = 0;
        Place place = {};
        std::vector<unsigned int> tags;
        for_equal_vertices(
          listed.size(), file.nodes.size(),
          [&](const unsigned int k)
          {
            return sorted_vertices<8>(n_corners(listed[k].shape),
                                      [&](const std::size_t v) { return listed[k].nodes[v]; });
          },
          [&](const auto &key, const std::vector<unsigned int> &copies)
          {
            tags.assign(1, listed[copies[0]].tag);
            for (std::size_t k = 1; k < copies.size(); ++k)
            {
              next_copy[copies[k - 1]] = copies[k];
              is_copy[copies[k]] = true;
              tags.push_back(listed[copies[k]].tag);
            }
            std::sort(tags.begin(), tags.end());
            if (std::adjacent_find(tags.begin(), tags.end()) != tags.end() && n_repeated++ == 0)
              place = file.nodes[key[0]];
          });
        if (n_repeated > 0)
          mesh.warnings.push_back(message("The mesh repeats cells (", n_repeated,
                                          " in all), one at ", describe(place, dim),
                                          ". Each counts once."));
      }

      /// The cell with vertices for nodes, in deal.II's order and with a positive volume.
      Element with_vertices(Element element)
      {
        const unsigned int n = n_corners(element.shape);
        require_level(element);
        swap_corner_order(element);
        for (unsigned int v = 0; v < n; ++v)
        {
          unsigned int &vertex = vertex_of[element.nodes[v]];
          if (vertex == no_index)
          {
            vertex = mesh.vertices.size();
            Place &place = mesh.vertices.emplace_back(file.nodes[element.nodes[v]]);
            for (int d = 0; d < 3; ++d)
            {
              FRACDEAL_REQUIRE(std::abs(place[d]) < 1e50, ExcBadInput,
                               "One of its nodes has the coordinate ", place[d], ".");
              place[d] = d < dim ? place[d] : 0;
            }
          }
          element.nodes[v] = vertex;
        }
        if (Cell(element.shape, element.nodes.data(), mesh.vertices).measure() < 0)
          for (unsigned int v = 0; v < (n == dim + 1U ? 2 : n); v += 2)
            std::swap(element.nodes[v], element.nodes[v + 1]);
        return element;
      }

      /// The coordinates beyond the dimension are dropped, which must not change the cell.
      void require_level(const Element &element) const
      {
        const Place &first = file.nodes[element.nodes[0]];
        for (int d = dim; d < 3; ++d)
        {
          double rise = 0;
          double squared_size = 0;
          for (unsigned int v = 1; v < n_corners(element.shape); ++v)
          {
            const Place step = file.nodes[element.nodes[v]] - first;
            rise = std::max(rise, std::abs(step[d]));
            squared_size = std::max(squared_size, dot(step, step));
          }
          const double size = std::sqrt(squared_size);
          const double float_rounding = std::min(2e-7 * std::abs(first[d]), 1e-2 * size);
          FRACDEAL_REQUIRE(!(rise > 1e-5 * size + float_rounding), ExcBadInput,
                           "Its nodes differ in ", "xyz"[d], " near ", describe(first, 3),
                           ", which those of a mesh in ", dim, "D must not. Turn it ",
                           dim == 1 ? "onto the x axis." : "into the plane of x and y.");
        }
      }

      void store(const Element &element, const Cell &cell, const unsigned int material)
      {
        const std::array<unsigned int, 8> &v = element.nodes;
        if (element.shape == shape_of(mesh))
          mesh.corners.insert(mesh.corners.end(), v.begin(), v.begin() + n_corners(element.shape));
        else
        {
          // The shorter diagonal gives the better triangles.
          if (norm(cell.corners[3]) <= norm(cell.corners[2] - cell.corners[1]))
            mesh.corners.insert(mesh.corners.end(), {v[0], v[1], v[3], v[0], v[3], v[2]});
          else
            mesh.corners.insert(mesh.corners.end(), {v[0], v[1], v[2], v[1], v[3], v[2]});
          mesh.materials.push_back(material);
        }
        mesh.materials.push_back(material);
      }

      /// The elements of a dimension whose nodes all belong to cells, with vertices for nodes.
      std::vector<Element> attached(const int element_dim)
      {
        std::vector<Element> found;
        for (Element element : file.elements[element_dim])
        {
          const auto end = element.nodes.begin() + n_corners(element.shape);
          const auto loose =
            std::find_if(element.nodes.begin(), end,
                         [&](const unsigned int node) { return vertex_of[node] == no_index; });
          if (loose != end)
            note_loose(file.nodes[*loose]);
          else
          {
            std::transform(element.nodes.begin(), end, element.nodes.begin(),
                           [&](const unsigned int node) { return vertex_of[node]; });
            found.push_back(element);
          }
        }
        return found;
      }

      void note_loose(const Place &place)
      {
        if (n_loose++ == 0)
          first_loose = place;
      }

      /// Two proper neighbours go round their common face in opposite ways.
      bool side_of(const CellFace &face) const
      {
        const Shape shape = shape_of(mesh);
        const unsigned int n = faces_of(shape).n_vertices;
        const auto vertex = [&](const unsigned int v) {
          return mesh
            .corners[face.cell * n_corners(shape) + faces_of(shape).vertices[face.face][v]];
        };
        if (n < 3)
          return n == 1 ? face.face == 0 : vertex(0) < vertex(1);
        unsigned int lowest = 0;
        for (unsigned int v = 1; v < n; ++v)
          lowest = vertex(v) < vertex(lowest) ? v : lowest;
        return vertex((lowest + 1) % n) < vertex((lowest + n - 1) % n);
      }

      const FileMesh &file;
      CheckedMesh &mesh;
      int dim;
      std::vector<unsigned int> vertex_of;
      std::vector<unsigned int> next_copy;
      std::vector<bool> is_copy;
      std::size_t n_loose = 0;
      Place first_loose = {};
    };
  } // namespace

  CheckedMesh CheckedMesh::check(FileMesh file, const int dim)
  {
    file.require_dimension(dim);
    CheckedMesh mesh;
    mesh.dim = dim;
    mesh.names = std::move(file.names);
    mesh.warnings = std::move(file.warnings);
    mesh.doubt_of_materials = std::move(file.doubt_of_materials);
    for (const auto &[id, released] : file.released_ids[dim - 1])
      if (released == 0)
        file.ids_once_zero.insert(id);
    if (file.has_higher_order)
      mesh.warnings.emplace_back("The mesh has elements of second or higher order. Only their "
                                 "corners are used, so curved edges become straight.");

    Builder builder(file, mesh);
    builder.add_cells();
    check_overlaps_and_seams(mesh, builder.add_boundary());
    align_edges(mesh);
    for (const Group &group : mesh.boundary_groups)
      if (group.tag != 0 && file.ids_once_zero.count(group.tag) > 0)
        mesh.ids_once_zero.insert(group.tag);
    return mesh;
  }

  CheckedMesh CheckedMesh::read(const std::string &path, const int dim, const bool as_released)
  {
    std::string bytes = read_file(path, "mesh file", max_mesh_bytes);
    try
    {
      FileMesh file = read_any_format(path, std::move(bytes), dim);
      if (as_released)
        file.take_released_ids();
      return check(std::move(file), dim);
    }
    catch (const ExcBadInput &error)
    {
      throw ExcBadInput(
        message("Cannot use the mesh file ", path, " in ", dim, "D. ", error.cause()));
    }
  }
} // namespace fracdeal::internal::front
