// All that needs deal.II's triangulation, whose headers are slow to compile.

#include "discretization/triangulation.h"

#include "base/require.h"
#include "discretization/simplex_refinement.h"
#include "inputs/mesh/cells.h"
#include "inputs/mesh/readers.h"
#include "space/points.h"

#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/grid/tria_iterator.h>

namespace fracdeal::internal::front
{
  namespace
  {
    /// What an exception says, on one line and without the place in the program.
    std::string cause_of(const std::exception &error)
    {
      std::ostringstream info;
      if (const auto *with_place = dynamic_cast<const dealii::ExceptionBase *>(&error))
        with_place->print_info(info);
      else
        info << error.what();
      std::istringstream words(info.str());
      std::string cause;
      for (std::string word; words >> word && cause.size() < 1000;)
        cause += (cause.empty() ? "" : " ") + word;
      return cause;
    }

    template <typename Object>
    FileMesh::Element element_of(const Object &object, const int dim, const unsigned int tag)
    {
      FileMesh::Element element = {shape_with(dim, object->n_vertices()), tag, {}};
      for (unsigned int v = 0; v < object->n_vertices(); ++v)
        element.nodes[v] = object->vertex_index(v);
      swap_corner_order(element);
      return element;
    }

    template <int dim, typename Read>
    FileMesh read_by_deal_ii(const Read &read)
    {
      dealii::Triangulation<dim> triangulation;
      try
      {
        dealii::GridIn<dim> reader(triangulation);
        read(reader);
      }
      catch (const std::exception &error)
      {
        throw ExcBadInput("deal.II cannot read it: " + cause_of(error));
      }

      FileMesh file;
      file.marks_right_ends = false;
      for (const dealii::Point<dim> &vertex : triangulation.get_vertices())
        file.nodes.push_back(internal::place_of(vertex));
      for (const auto &cell : triangulation.active_cell_iterators())
      {
        file.add(element_of(cell, dim, cell->material_id()));
        for (const unsigned int f : cell->face_indices())
          if (cell->at_boundary(f))
            file.add(element_of(cell->face(f), dim - 1, cell->face(f)->boundary_id()));
          else
            FRACDEAL_REQUIRE(dim == 1 || !cell->face(f)->has_children(), ExcBadInput,
                             "It has hanging nodes near (", cell->face(f)->center(),
                             "). Save a mesh that is refined alike everywhere.");
      }
      return file;
    }

    template <typename Read>
    FileMesh read_by_deal_ii(const int dim, const Read &read)
    {
      return dim == 1   ? read_by_deal_ii<1>(read)
             : dim == 2 ? read_by_deal_ii<2>(read)
                        : read_by_deal_ii<3>(read);
    }

    /// As CheckedMesh::Face has them.
    template <typename Face>
    std::array<unsigned int, 4> vertices_of(const Face &face)
    {
      return cells::sorted_vertices<4>(face->n_vertices(),
                                       [&](const unsigned int v) { return face->vertex_index(v); });
    }

    template <int dim>
    CheckedMesh refined_in(const CheckedMesh &mesh, const unsigned int refinements)
    {
      dealii::Triangulation<dim> triangulation;
      make_triangulation(triangulation, mesh, refinements);
      CheckedMesh fine = mesh;
      fine.vertices.clear();
      fine.corners.clear();
      fine.materials.clear();
      fine.boundary.clear();
      for (const dealii::Point<dim> &vertex : triangulation.get_vertices())
        fine.vertices.push_back(place_of(vertex));
      for (const auto &cell : triangulation.active_cell_iterators())
      {
        fine.materials.push_back(cell->material_id());
        for (const unsigned int v : cell->vertex_indices())
          fine.corners.push_back(cell->vertex_index(v));
        for (const unsigned int f : cell->face_indices())
          if (cell->at_boundary(f))
            fine.boundary.push_back({vertices_of(cell->face(f)), cell->face(f)->boundary_id()});
      }
      std::sort(fine.boundary.begin(), fine.boundary.end(),
                [](const auto &a, const auto &b) { return a.vertices < b.vertices; });
      return fine;
    }
  } // namespace

  FileMesh read_deal_ii_dump(const std::string_view bytes, const int dim)
  {
    std::istringstream in{std::string(bytes)};
    return read_by_deal_ii(dim, [&](auto &reader) { reader.read_vtu(in); });
  }

  FileMesh read_exodus([[maybe_unused]] const std::string &path, [[maybe_unused]] const int dim)
  {
#ifdef DEAL_II_TRILINOS_WITH_SEACAS
    return read_by_deal_ii(dim, [&](auto &reader) { reader.read_exodusii(path); });
#else
    throw ExcBadInput(
      "It is an Exodus file, and this deal.II was built without that format. "
      "Export the mesh for Abaqus, or convert it with 'meshio convert FILE mesh.vtu'.");
#endif
  }

  template <int dim>
  void make_triangulation(dealii::Triangulation<dim> &triangulation,
                          const CheckedMesh &mesh,
                          const unsigned int refinements)
  {
    if (refinements > 0 && mesh.has_tetrahedra())
      return make_triangulation(triangulation, refined(mesh, refinements));
    std::vector<dealii::Point<dim>> vertices(mesh.vertices.size());
    std::transform(mesh.vertices.begin(), mesh.vertices.end(), vertices.begin(),
                   internal::point_at<dim>);
    const unsigned int n = n_corners(cells::shape_of(mesh));
    std::vector<dealii::CellData<dim>> data(mesh.n_cells(), dealii::CellData<dim>(n));
    for (std::size_t cell = 0; cell < data.size(); ++cell)
    {
      std::copy_n(&mesh.corners[cell * n], n, data[cell].vertices.begin());
      data[cell].material_id = mesh.materials[cell];
    }
    triangulation.create_triangulation(vertices, data, {});

    for (const auto &cell : triangulation.active_cell_iterators())
      for (const unsigned int f : cell->face_indices())
        if (cell->at_boundary(f))
        {
          const auto face = cell->face(f);
          const std::array<unsigned int, 4> key = vertices_of(face);
          const auto found = std::partition_point(mesh.boundary.begin(), mesh.boundary.end(),
                                                  [&](const CheckedMesh::Face &other)
                                                  { return other.vertices < key; });
          face->set_boundary_id(
            found != mesh.boundary.end() && found->vertices == key ? found->id : cut_face_id);
        }
    triangulation.refine_global(refinements);
  }

  CheckedMesh refined(const CheckedMesh &mesh, const unsigned int refinements)
  {
    if (!mesh.has_tetrahedra())
      return (mesh.dim == 1   ? refined_in<1>
              : mesh.dim == 2 ? refined_in<2>
                              : refined_in<3>)(mesh, refinements);
    CheckedMesh fine = mesh;
    for (unsigned int k = 0; k < refinements; ++k)
      halve_tetrahedra(fine);
    return fine;
  }

  template void make_triangulation(dealii::Triangulation<1> &, const CheckedMesh &, unsigned int);
  template void make_triangulation(dealii::Triangulation<2> &, const CheckedMesh &, unsigned int);
  template void make_triangulation(dealii::Triangulation<3> &, const CheckedMesh &, unsigned int);
} // namespace fracdeal::internal::front
