#pragma once

// Meshes as Gmsh's library writes them.

#include "support/mesh_outcome.h"
#include "support/mesh_samples.h"

#include <gmsh.h>
#include <unistd.h>

#include <mutex>

namespace fracdeal::test
{
  namespace fs = std::filesystem;

  struct Folder
  {
    Folder() { fs::create_directory(path); }
    ~Folder()
    {
      std::error_code ignored;
      fs::remove_all(path, ignored);
    }
    fs::path path = fs::temp_directory_path() / ("fracdeal-meshes-" + std::to_string(getpid()));
  };

  struct Export
  {
    std::string extension;
    double version = 4.1;
    bool is_binary = false;
    int n_partitions = 0;

    /// Each partition gets a file of its own, and the second is the result.
    bool is_split = false;
  };

  inline const std::vector<Export> exports = {{"msh", 1},
                                              {"msh", 2.2},
                                              {"msh", 2.2, true},
                                              {"msh", 2.2, false, 3},
                                              {"msh", 3},
                                              {"msh", 3, true},
                                              {"msh", 4},
                                              {"msh"},
                                              {"msh", 4.1, true},
                                              {"msh", 4.1, false, 3},
                                              {"msh", 4.1, true, 3},
                                              {"vtk"},
                                              {"vtk", 4.1, true},
                                              {"inp"},
                                              {"unv"},
                                              {"mesh"}};

  /// The unit square or cube in Gmsh's own writing, with n cells along each edge. The side x = 0
  /// is "inlet" with the tag 7, and the cells are "rock" with 3. Wedges are triangles drawn out.
  inline std::string written_by_gmsh(const Export &how,
                                     const internal::front::Shape shape,
                                     const int order,
                                     const int n,
                                     const bool wedges = false)
  {
    using internal::front::Shape;
    namespace geo = gmsh::model::geo;
    static std::once_flag once;
    std::call_once(once,
                   []
                   {
                     gmsh::initialize(0, nullptr, false);
                     gmsh::option::setNumber("General.Terminal", 0);
                   });
    gmsh::model::add("cube");
    const int dim = dimension_of(shape);
    const bool is_simplex = shape == Shape::triangle || shape == Shape::tetrahedron;
    gmsh::vectorpair swept = {{0, geo::addPoint(0, 0, 0)}};
    int side = 0;
    for (int axis = dim - 1; axis >= 0; --axis)
    {
      side = swept[0].second;
      gmsh::vectorpair made;
      geo::extrude(swept, axis == 0 ? 1 : 0, axis == 1 ? 1 : 0, axis == 2 ? 1 : 0, made, {n}, {},
                   !is_simplex || (wedges && axis == 0));
      swept = {made[1]};
    }
    geo::synchronize();
    gmsh::model::setPhysicalName(dim - 1, gmsh::model::addPhysicalGroup(dim - 1, {side}, 7),
                                 "inlet");
    gmsh::model::setPhysicalName(dim, gmsh::model::addPhysicalGroup(dim, {swept[0].second}, 3),
                                 "rock");
    gmsh::option::setNumber("Mesh.SecondOrderIncomplete", how.extension == "msh" ? 0 : 1);
    gmsh::option::setNumber("Mesh.PartitionCreateGhostCells", 1);
    gmsh::option::setNumber("Mesh.SaveParametric",
                            how.version > 2 && !how.is_binary && how.n_partitions == 0 ? 1 : 0);
    gmsh::option::setNumber("Mesh.PartitionSplitMeshFiles", how.is_split ? 1 : 0);
    gmsh::option::setNumber("Mesh.SaveElementTagType", 2);
    gmsh::option::setNumber("Mesh.MshFileVersion", how.version);
    gmsh::option::setNumber("Mesh.Binary", how.is_binary ? 1 : 0);

    // Gmsh 4.13 aborts if it is asked for incomplete elements of the second order in one go.
    gmsh::model::mesh::generate(dim);
    gmsh::model::mesh::setOrder(order);
    if (how.n_partitions > 0)
      gmsh::model::mesh::partition(how.n_partitions);
    const Folder folder;
    gmsh::write(folder.path / ("a." + how.extension));
    gmsh::model::remove();
    return bytes_of(folder.path / ((how.is_split ? "a_2." : "a.") + how.extension));
  }
} // namespace fracdeal::test
