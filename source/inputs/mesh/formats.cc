#include "inputs/mesh/scanner.h"
#include "inputs/text_file.h"

#include <filesystem>

namespace fracdeal::internal::front
{
  namespace
  {
    constexpr const char *by_meshio = "Convert it with 'meshio convert FILE mesh.vtu'.";
    constexpr const char *by_paraview = "In ParaView, apply Merge Blocks or Append Datasets and "
                                        "save the result as vtu.";
    constexpr const char *by_meshing =
      "Mesh it with 'gmsh FILE -2 -o mesh.msh', or -3 for a solid.";

    [[noreturn]] void refuse(const std::string &format, const std::string &advice)
    {
      throw ExcBadInput("It is " + format + ", which the program cannot read. " + advice);
    }

    [[noreturn]] void refuse_extension(const std::string &extension)
    {
      for (const auto &[extensions, name, advice] :
           std::initializer_list<std::array<const char *, 3>>{
             {"geo geo_unrolled", "a geometry script of Gmsh", by_meshing},
             {"step stp iges igs brep", "a CAD geometry", by_meshing},
             {"stl", "an STL surface", "Mesh what it encloses with Gmsh, and save that as msh."},
             {"obj off ply", "a surface in the OBJ, OFF or PLY format", by_meshio},
             {"med rmed", "a MED file",
              "Export it from Salome as UNV, or convert it with 'meshio convert FILE mesh.vtu'."},
             {"cgns", "a CGNS file", by_paraview},
             {"bdf nas fem", "a Nastran file",
              "Convert it with 'meshio convert FILE mesh.vtu', or 'gmsh FILE -save -o mesh.msh'."},
             {"xdmf xmf h5", "an XDMF or HDF5 file", by_meshio},
             {"xml", "a DOLFIN XML file, or other XML", by_meshio},
             {"meshb", "a binary Medit file", by_meshio},
             {"node ele", "a file of Triangle or TetGen", by_meshio},
             {"vol", "a Netgen file", by_meshio},
             {"su2", "an SU2 file", by_meshio},
             {"vtp", "VTK's polygonal data (vtp)", by_paraview},
             {"vti vtr vts", "a structured grid of VTK", by_paraview},
             {"pvtu pvd vtm", "a list of other VTK files", by_paraview},
             {"plt szplt", "a binary Tecplot file", "Save it as ASCII, with the extension dat."},
             {"mph mphbin", "a binary COMSOL file", "Export the mesh as mphtxt."},
             {"cae odb", "a database of Abaqus", "Write an input file, with the extension inp."},
             {"gz bz2 xz zip", "a compressed file", "Unpack it."}})
        if (is_one_of(extension, extensions))
          refuse(name, advice);
      throw ExcBadInput(
        message("Its extension is none of msh, vtk, vtu, inp, unv, mesh, dbmesh, ucd, "
                "avs, xda, dat, tec and mphtxt. ",
                by_meshio));
    }

    /// Other programs use Gmsh's extension for formats of their own.
    void refuse_namesakes_of_msh(const std::string_view bytes)
    {
      const std::string_view first = Scanner(bytes).word();
      if (starts_with(first, "("))
        refuse("a mesh of Fluent", "Convert it with 'meshio convert -i ansys FILE mesh.vtu'.");
      if (!first.empty() && first.find_first_not_of("0123456789") == std::string::npos)
        refuse("probably a mesh of FreeFEM",
               "Have savemesh() write Medit's format, by the extension mesh.");
    }

    FileMesh read_by_extension(const std::string &path, std::string bytes, const int dim)
    {
      std::string extension = folded(std::filesystem::path(path).extension().string()).erase(0, 1);
      if (is_one_of(extension, "e exo"))
        return read_exodus(path, dim);
      if (!is_one_of(extension, "msh vtk vtu inp unv mesh dbmesh ucd avs xda dat tec mphtxt"))
        refuse_extension(extension);
      if (extension == "mesh" && starts_with(bytes, "$MeshFormat"))
        extension = "msh";
      if (extension == "msh" && bytes.find("$MeshFormat") == std::string::npos &&
          bytes.find("$NOD") == std::string::npos)
        refuse_namesakes_of_msh(bytes);

      // Binary files start as text and have zero bytes later on. Wide text has one at once.
      const std::size_t zero = bytes.find('\0');
      if (zero < 4 || zero == std::string::npos || !is_one_of(extension, "msh vtk vtu"))
        bytes = decode_text(std::move(bytes), "It");
      const std::string_view content = without_blanks(bytes);
      FRACDEAL_REQUIRE(!content.empty(), ExcBadInput, "It is empty.");
      if (starts_with(content, "version https://git-lfs"))
        refuse("a pointer of Git LFS", "Fetch the mesh with 'git lfs pull'.");
      if (starts_with(content, "MFEM"))
        refuse("a mesh of MFEM", "Save it with MFEM's Mesh::PrintVTK().");

      if (extension == "msh")
        return read_gmsh(bytes);
      if (extension == "vtk")
        return read_vtk(bytes, dim);
      if (extension == "vtu")
        return read_vtu(bytes, dim);
      if (extension == "unv")
        return read_unv(bytes);
      if (extension == "mesh" || extension == "dbmesh")
        return read_medit(bytes);
      if (extension == "xda")
        return read_xda(bytes, dim);
      if (extension == "dat" || extension == "tec")
        return read_tecplot(std::move(bytes));
      if (extension == "mphtxt")
        return read_comsol(bytes);
      if (extension == "inp" && content[0] == '*')
        return read_abaqus(std::move(bytes), path, dim);
      return read_ucd(bytes);
    }
  } // namespace

  FileMesh read_any_format(const std::string &path, std::string bytes, const int dim)
  {
    FileMesh mesh = read_by_extension(path, std::move(bytes), dim);
    mesh.tag_by_arrays(dim);
    return mesh;
  }
} // namespace fracdeal::internal::front
