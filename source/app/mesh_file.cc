#include "app/mesh_file.h"

#include "app/gmsh_file.h"
#include "app/text_file.h"
#include "base/require.h"

#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <optional>

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    constexpr std::size_t max_file_size = 2'000'000'000;
    constexpr const char *one_shape =
      "Its cells must be all simplices, or all quadrilaterals or hexahedra.";

    using Numbers = std::vector<unsigned int>;

    Numbers sorted(Numbers numbers)
    {
      std::sort(numbers.begin(), numbers.end());
      return numbers;
    }

    /// The determinant of the edges at a vertex, which is positive in a proper cell.
    template <int dim, typename Vertex>
    double corner_volume(const Vertex &vertex, const std::size_t n_vertices, const unsigned int v)
    {
      dealii::Tensor<2, dim> edges;
      for (unsigned int d = 0; d < dim; ++d)
        edges[d] = n_vertices == dim + 1 ? vertex(d + 1) - vertex(0)
                                         : vertex(v | 1U << d) - vertex(v & ~(1U << d));
      return dealii::determinant(edges);
    }

    template <int dim>
    void
    set_boundary_ids(dealii::Triangulation<dim> &mesh, const GmshFile &file, const Numbers &node_of)
    {
      std::multimap<Numbers, unsigned int> tags;
      for (const GmshFile::Element &face : file.elements[dim - 1])
        if (face.tag != 0)
          tags.emplace(sorted(face.nodes), face.tag);
      for (const auto &cell : mesh.active_cell_iterators())
        for (const auto &face : cell->face_iterators())
          if (face->at_boundary())
          {
            Numbers nodes;
            for (unsigned int v = 0; v < face->n_vertices(); ++v)
              nodes.push_back(node_of[face->vertex_index(v)]);
            const auto [first, last] = tags.equal_range(sorted(nodes));
            for (auto other = first; other != last; ++other)
              FRACDEAL_REQUIRE(other->second == first->second, ExcBadInput,
                               "The boundary face near (", face->center(),
                               ") has the physical tags ", first->second, " and ", other->second,
                               ", but can have only one id.");
            face->set_boundary_id(first != last ? first->second : 0);
          }
    }

    template <int dim>
    void create(dealii::Triangulation<dim> &mesh, const GmshFile &file)
    {
      int highest = 3;
      while (highest > 0 && file.elements[highest].empty())
        --highest;
      FRACDEAL_REQUIRE(highest > 0, ExcBadInput, "It has no cells.");
      FRACDEAL_REQUIRE(highest == dim, ExcBadInput, "Its cells have ", highest,
                       " dimensions. Set Dimension = ", highest,
                       ", or put the cells of the domain in a physical group.");

      constexpr unsigned int unused = -1;
      Numbers vertex_of(file.nodes.size(), unused);
      Numbers node_of;
      std::vector<dealii::Point<dim>> vertices;
      std::vector<dealii::CellData<dim>> cells;
      std::set<Numbers> known;
      for (const GmshFile::Element &element : file.elements[dim])
      {
        const std::size_t n = element.nodes.size();
        FRACDEAL_REQUIRE(n == file.elements[dim][0].nodes.size(), ExcBadInput, one_shape);
        if (!known.insert(sorted(element.nodes)).second)
          continue;
        Numbers &corners = cells.emplace_back(n).vertices;
        for (std::size_t v = 0; v < n; ++v)
        {
          const unsigned int node = element.nodes[v];
          if (vertex_of[node] == unused)
          {
            vertex_of[node] = node_of.size();
            node_of.push_back(node);
            vertices.emplace_back();
            for (unsigned int d = 0; d < dim; ++d)
              vertices.back()[d] = file.nodes[node][d];
          }
          corners[v] = vertex_of[node];
        }
        const double size = vertices[corners[0]].distance(vertices[corners[1]]);
        for (const unsigned int node : element.nodes)
          for (unsigned int d = dim; d < 3; ++d)
            FRACDEAL_REQUIRE(std::abs(file.nodes[node][d] - file.nodes[element.nodes[0]][d]) <=
                               1e-8 * size,
                             ExcBadInput, "Its nodes differ in ", "xyz"[d],
                             ", which those of a mesh in ", dim, "D must not.");
        if (corner_volume<dim>([&](const unsigned int v) { return vertices[corners[v]]; }, n, 0) <
            0)
          for (std::size_t v = 0; v < (n == dim + 1 ? 2 : n); v += 2)
            std::swap(corners[v], corners[v + 1]);
      }
      if (cells[0].vertices.size() > dim + 1)
        dealii::GridTools::consistently_order_cells(cells);
      mesh.create_triangulation(vertices, cells, {});
      set_boundary_ids(mesh, file, node_of);
    }

    /// Which way a direction crosses a face.
    template <int dim, typename Face>
    bool side_of(const Face &face, const dealii::Tensor<1, dim> &direction)
    {
      dealii::Tensor<2, dim> edges;
      edges[0] = direction;
      for (unsigned int d = 1; d < dim; ++d)
        edges[d] = face->vertex(d) - face->vertex(0);
      return dealii::determinant(edges) > 0;
    }

    template <int dim>
    void check_cells(const dealii::Triangulation<dim> &mesh)
    {
      FRACDEAL_REQUIRE(mesh.n_active_cells() > 0, ExcBadInput, "It has no cells.");
      FRACDEAL_REQUIRE(mesh.all_reference_cells_are_hyper_cube() ||
                         mesh.all_reference_cells_are_simplex(),
                       ExcBadInput, one_shape);
      std::set<std::pair<int, bool>> taken;
      for (const auto &cell : mesh.active_cell_iterators())
      {
        for (const unsigned int v : cell->vertex_indices())
          FRACDEAL_REQUIRE(
            corner_volume<dim>([&](const unsigned int i) { return cell->vertex(i); },
                               cell->n_vertices(), v) > 1e-12 * std::pow(cell->diameter(), dim),
            ExcBadInput, "Its cell near (", cell->center(), ") is flat, inverted or not convex.");
        for (const auto &face : cell->face_iterators())
        {
          const bool is_first =
            taken.emplace(face->index(), side_of<dim>(face, cell->center() - face->center()))
              .second;
          FRACDEAL_REQUIRE(is_first, ExcBadInput, "Its cell near (", cell->center(),
                           ") overlaps another.");
        }
      }
    }

    template <int dim>
    void read_by_deal_ii(dealii::Triangulation<dim> &mesh,
                         const std::string &path,
                         const std::string &extension,
                         std::string text)
    {
      // The old VTK formats are all alike, but deal.II knows only one header.
      const std::string header = "# vtk DataFile Version ";
      if (text.rfind(header, 0) == 0 && text[header.size()] < '5')
        text.replace(0, text.find('\n'), header + "3.0");

      using Reader = dealii::GridIn<dim>;
      Reader reader(mesh);
      std::istringstream in(text);
      if (extension == "e" || extension == "exo")
        reader.read_exodusii(path);
      else if (extension == "mphtxt")
        reader.read_comsol_mphtxt(in);
      else if (extension == "inp" && trimmed(text)[0] == '*')
        reader.read_abaqus(in);
      else
        reader.read(in, Reader::parse_format(extension == "mesh" ? "dbmesh" : extension));
    }

    std::string cause_of(const std::exception &error)
    {
      std::ostringstream info;
      if (const auto *ours = dynamic_cast<const dealii::ExceptionBase *>(&error))
        ours->print_info(info);
      else
        info << error.what();
      std::istringstream words(info.str());
      std::string cause;
      for (std::string word; words >> word && cause.size() < 400;)
        cause += (cause.empty() ? "" : " ") + word;
      if (dynamic_cast<const dealii::ExcIO *>(&error) != nullptr)
        return "It ends early, or has text where a number must stand.";
      if (dynamic_cast<const dealii::ExcNotImplemented *>(&error) != nullptr)
        return "It uses a feature of its format that deal.II cannot read.";
      return cause;
    }

    /// deal.II's readers trust their input, and can crash or spin on a damaged file. So a child
    /// process tries first.
    bool survives(const std::function<void()> &read, const std::size_t bytes)
    {
      const pid_t child = fork();
      if (child == 0)
      {
        const rlimit no_core = {0, 0};
        const rlimit seconds = {5 + bytes / 200'000, 5 + bytes / 200'000};
        setrlimit(RLIMIT_CORE, &no_core);
        setrlimit(RLIMIT_CPU, &seconds);
        close(STDOUT_FILENO);
        close(STDERR_FILENO);
        try
        {
          read();
        }
        catch (const std::exception &)
        {
          _exit(1);
        }
        _exit(0);
      }
      int status = 0;
      while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        ;
      return WIFEXITED(status);
    }
  } // namespace

  template <int dim>
  void read_mesh_file(dealii::Triangulation<dim> &mesh, const std::string &path)
  {
    std::string extension = folded(std::filesystem::path(path).extension());
    extension.erase(0, 1);
    std::string text = read_file(path, "mesh file", max_file_size);
    try
    {
      const std::string known =
        "msh, vtk, vtu, inp, ucd, unv, xda, mesh, dbmesh, dat, mphtxt, e, exo";
      FRACDEAL_REQUIRE((", " + known + ",").find(", " + extension + ",") != std::string::npos,
                       ExcBadInput, "Its extension is none of ", known, ".");
      const bool binary = extension == "e" || extension == "exo" ||
                          (text.find("$MeshFormat") < 4 && text.find('\0') != std::string::npos);
      if (!binary)
        text = decode_text(std::move(text), "It");
      FRACDEAL_REQUIRE(!trimmed(text).empty(), ExcBadInput, "It is empty.");
      const std::optional<GmshFile> gmsh =
        extension == "msh" ? std::optional<GmshFile>(text) : std::nullopt;
      const auto read = [&]
      { gmsh ? create(mesh, *gmsh) : read_by_deal_ii(mesh, path, extension, text); };
      FRACDEAL_REQUIRE(survives(read, text.size()), ExcBadInput,
                       "It is damaged: its counts or node numbers do not fit its content.");
      read();
      check_cells(mesh);
    }
    catch (const std::exception &error)
    {
      throw ExcBadInput(
        message("Cannot use the mesh file ", path, " in ", dim, "D. ", cause_of(error)));
    }
  }

  template void read_mesh_file(dealii::Triangulation<1> &, const std::string &);
  template void read_mesh_file(dealii::Triangulation<2> &, const std::string &);
  template void read_mesh_file(dealii::Triangulation<3> &, const std::string &);
} // namespace fracdeal::app
