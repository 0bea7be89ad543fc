#include "app/mesh/gmsh_copy.h"
#include "app/mesh/readers.h"
#include "base/require.h"

#include <dlfcn.h>
#include <gmsh.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <clocale>
#include <cstdio>
#include <cstring>
#include <map>
#include <mutex>

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    /// Starts the library once, and undoes what that does to the rest of the process.
    void start_gmsh()
    {
      static std::once_flag once;
      const auto start = []
      {
        // The program does not link to OpenMP itself, but its BLAS may.
        const auto get_threads =
          reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "omp_get_max_threads"));
        const auto set_threads =
          reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "omp_set_num_threads"));
        const int n_threads = get_threads != nullptr ? get_threads() : 1;
        rlimit stack = {};
        getrlimit(RLIMIT_STACK, &stack);
        const std::string locale = std::setlocale(LC_ALL, nullptr);
        std::map<std::string, std::optional<std::string>> variables = {{"PATH", {}},
                                                                       {"PYTHONPATH", {}}};
        for (auto &[name, value] : variables)
          if (const char *text = std::getenv(name.c_str()))
            value = text;

        const bool read_configuration_files = false;
        gmsh::initialize(0, nullptr, read_configuration_files);
        gmsh::option::setNumber("General.Terminal", 0);

        for (const auto &[name, value] : variables)
          value ? setenv(name.c_str(), value->c_str(), 1) : unsetenv(name.c_str());
        std::setlocale(LC_ALL, locale.c_str());
        setrlimit(RLIMIT_STACK, &stack);
        if (set_threads != nullptr)
          set_threads(n_threads);
      };
      std::call_once(once, start);
    }

    std::optional<GmshCopy::ElementType> type_of(const long long number, std::string &kind)
    {
      static std::map<long long, GmshCopy::ElementType> known;
      if (const auto found = known.find(number); found != known.end())
        return found->second;

      // Gmsh can describe only these. The others are polygons, parts of cut cells, and solids of an
      // order above 5.
      kind = message(number == 34   ? "polygons"
                     : number == 35 ? "polyhedra"
                                    : "these elements",
                     " (type ", number, ")");
      if (!((number >= 1 && number <= 33) || (number >= 36 && number <= 66) ||
            (number >= 90 && number <= 94)))
        return std::nullopt;
      std::string name;
      std::vector<double> places;
      int dim = 0;
      int order = 0;
      int n_nodes = 0;
      int n_vertices = 0;
      gmsh::model::mesh::getElementProperties(static_cast<int>(number), name, dim, order, n_nodes,
                                              places, n_vertices);
      for (const Shape shape : {Shape::point, Shape::line, Shape::triangle, Shape::quadrilateral,
                                Shape::tetrahedron, Shape::hexahedron})
        if (dimension_of(shape) == dim && static_cast<int>(n_corners(shape)) == n_vertices)
          return known[number] = {shape, static_cast<unsigned int>(n_nodes)};
      kind = message(n_vertices == 5 ? "pyramids" : "wedges or prisms", " (type ", number, ")");
      return std::nullopt;
    }

    /// The copy has no name on a disk, so there is no FILE.opt beside it, which Gmsh would run.
    void load(std::vector<std::string> pieces)
    {
      const int descriptor = memfd_create("mesh", MFD_CLOEXEC);
      const std::unique_ptr<std::FILE, int (*)(std::FILE *)> file(fdopen(descriptor, "wb"),
                                                                  std::fclose);
      bool is_written = file != nullptr;
      for (const std::string &piece : pieces)
        is_written =
          is_written && std::fwrite(piece.data(), 1, piece.size(), file.get()) == piece.size();
      FRACDEAL_REQUIRE(is_written && std::fflush(file.get()) == 0, ExcBadInput,
                       "It cannot be copied in memory: ", std::strerror(errno), ".");
      pieces.clear();
      gmsh::merge("/proc/self/fd/" + std::to_string(descriptor));
    }

    void take_nodes(FileMesh &mesh, const std::size_t n_nodes)
    {
      std::vector<std::size_t> numbers;
      std::vector<double> places;
      std::vector<double> parameters;
      gmsh::model::mesh::getNodes(numbers, places, parameters, -1, -1, false, false);
      mesh.nodes.resize(n_nodes);
      for (std::size_t k = 0; k < numbers.size(); ++k)
        mesh.nodes.at(numbers[k] - 1) = {places[3 * k], places[3 * k + 1], places[3 * k + 2]};
    }

    void take_elements(FileMesh &mesh, const std::size_t n_elements)
    {
      // Gmsh has them by entity. They go back into the order of the file, at first with the index
      // of the entity for a tag.
      gmsh::vectorpair entities;
      gmsh::model::getEntities(entities);
      std::vector<std::vector<int>> tags(entities.size());
      std::vector<FileMesh::Element> ordered(n_elements, {Shape::point, no_index, {}});
      for (unsigned int entity = 0; entity < entities.size(); ++entity)
      {
        const auto [dim, entity_tag] = entities[entity];
        gmsh::model::getPhysicalGroupsForEntity(dim, entity_tag, tags[entity]);
        tags[entity].resize(std::max<std::size_t>(tags[entity].size(), 1));
        std::vector<int> types;
        std::vector<std::vector<std::size_t>> numbers;
        std::vector<std::vector<std::size_t>> nodes;
        gmsh::model::mesh::getElements(types, numbers, nodes, dim, entity_tag);
        for (std::size_t t = 0; t < types.size(); ++t)
        {
          std::string kind;
          const auto [shape, n_nodes] = type_of(types[t], kind).value();
          for (std::size_t k = 0; k < numbers[t].size(); ++k)
          {
            FileMesh::Element &element = ordered.at(numbers[t][k] - 1) = {shape, entity, {}};
            for (unsigned int v = 0; v < n_corners(shape); ++v)
              element.nodes[v] = nodes[t][k * n_nodes + v] - 1;
          }
        }
      }
      for (const FileMesh::Element &element : ordered)
      {
        FRACDEAL_REQUIRE(element.tag != no_index, ExcBadInput,
                         "Gmsh's library leaves out some of its ", n_elements, " elements.");
        for (const int tag : tags[element.tag])
          mesh.add({element.shape, static_cast<unsigned int>(tag), element.nodes});
      }
    }

    void take_names(FileMesh &mesh, const std::vector<CheckedMesh::Name> &names)
    {
      gmsh::vectorpair groups;
      gmsh::model::getPhysicalGroups(groups);
      for (const CheckedMesh::Name &name : names)
        if (name.dim >= 0)
          mesh.names.push_back(name);
        else
          for (const auto &[dim, tag] : groups)
            if (static_cast<unsigned int>(tag) == name.tag)
              mesh.names.push_back({dim, name.tag, name.text});
    }
  } // namespace

  FileMesh read_gmsh(std::string bytes)
  {
    struct Model
    {
      Model() { gmsh::model::add("mesh"); }
      ~Model() { gmsh::model::remove(); }
    };

    try
    {
      start_gmsh();
      const Model model;
      GmshCopy copy(bytes, type_of);
      std::string().swap(bytes);
      load(std::move(copy.pieces));

      FileMesh mesh;
      mesh.marks_right_ends = false;
      mesh.has_higher_order = copy.has_higher_order;
      take_nodes(mesh, copy.n_nodes);
      take_elements(mesh, copy.n_elements);
      take_names(mesh, copy.names);
      return mesh;
    }
    catch (const std::string &cause)
    {
      throw ExcBadInput("Gmsh's library cannot read it: " + cause + ".");
    }
  }
} // namespace fracdeal::app
