#include "app/mesh_file.h"

#include "app/text_file.h"
#include "base/require.h"

#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <iterator>
#include <unordered_set>

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    constexpr std::size_t max_file_size = 2'000'000'000;

    /// What deal.II checks only in Debug builds, or not at all.
    void check_gmsh(const std::string &bytes)
    {
      const std::size_t header = bytes.find("$MeshFormat");
      if (header == std::string::npos)
        return;
      std::istringstream in(bytes.substr(header + 11, 100));
      double version = 0;
      int binary = 0;
      in >> version >> binary;
      FRACDEAL_REQUIRE(binary == 0, ExcBadInput, "It is a binary Gmsh file. Save it as ASCII.");
      FRACDEAL_REQUIRE(version >= 2 && version <= 4.1, ExcBadInput, "It has the Gmsh format ",
                       version, ". Save it as 2.2 or 4.1.");
      for (const char *mark : {"$Nodes", "$EndNodes", "$Elements", "$EndElements"})
        FRACDEAL_REQUIRE(bytes.find(mark) != std::string::npos, ExcBadInput, "It lacks ", mark,
                         ". Is the file complete?");
    }

    /// In format 4.1 deal.II would take an unknown node for the first one.
    void check_gmsh_nodes(const std::string &text)
    {
      std::istringstream in(text);
      std::string line;
      const auto numbers = [&]
      {
        std::getline(in, line);
        std::istringstream words(line);
        return std::vector<double>(std::istream_iterator<double>(words), {});
      };
      const auto find = [&](const char *mark)
      {
        while (std::getline(in, line) && trimmed(line) != mark)
          ;
        return numbers();
      };
      if (const auto format = find("$MeshFormat"); format.empty() || format[0] != 4.1)
        return;

      std::unordered_set<double> nodes;
      find("$Nodes");
      for (auto block = numbers(); block.size() == 4; block = numbers())
        for (std::size_t k = 0; static_cast<double>(k) < 2 * block[3] && in; ++k)
          if (const auto entry = numbers(); entry.size() == 1)
            nodes.insert(entry[0]);
      find("$Elements");
      for (auto block = numbers(); block.size() == 4; block = numbers())
        for (std::size_t k = 0; static_cast<double>(k) < block[3] && in; ++k)
        {
          const auto element = numbers();
          for (std::size_t i = 1; i < element.size(); ++i)
            FRACDEAL_REQUIRE(nodes.count(element[i]) > 0, ExcBadInput, "Element ", element[0],
                             " has the node ", element[i], ", which is not defined.");
        }
    }

    template <int dim>
    void parse(dealii::Triangulation<dim> &mesh,
               const std::string &path,
               const std::string &extension,
               const std::string &text)
    {
      using Reader = dealii::GridIn<dim>;
      Reader reader(mesh);
      std::istringstream in(text);
      if (extension == "e" || extension == "exo")
        reader.read_exodusii(path);
      else if (extension == "mphtxt")
        reader.read_comsol_mphtxt(in);
      else if (extension == "inp" && text[text.find_first_not_of(" \t\n")] == '*')
        reader.read_abaqus(in);
      else
        reader.read(in, Reader::parse_format(extension == "mesh" ? "dbmesh" : extension));

      FRACDEAL_REQUIRE(mesh.n_active_cells() > 0, ExcBadInput, "It has no cells.");
      FRACDEAL_REQUIRE(
        mesh.get_reference_cells().size() == 1 &&
          (mesh.all_reference_cells_are_hyper_cube() || mesh.all_reference_cells_are_simplex()),
        ExcBadInput, "Its cells must be all simplices, or all quadrilaterals or hexahedra.");
      for (const auto &cell : mesh.active_cell_iterators())
        FRACDEAL_REQUIRE(cell->measure() > 1e-12 * std::pow(cell->diameter(), dim), ExcBadInput,
                         "Its cell near (", cell->center(),
                         ") is flat or inverted. Does the mesh have ", dim, " dimensions?");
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
      check_gmsh(text);
      if (extension != "e" && extension != "exo")
        text = decode_text(std::move(text), "It");
      FRACDEAL_REQUIRE(!trimmed(text).empty(), ExcBadInput, "It is empty.");
      if (extension == "msh")
        check_gmsh_nodes(text);
      const auto read = [&] { parse(mesh, path, extension, text); };
      FRACDEAL_REQUIRE(survives(read, text.size()), ExcBadInput,
                       "It is damaged: its counts or node numbers do not fit its content.");
      read();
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
