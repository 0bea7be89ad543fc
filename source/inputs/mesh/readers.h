#pragma once

// One reader for each format. Each throws ExcBadInput with the cause, but not the file's name.

#include "inputs/mesh/file_mesh.h"

#include <string_view>

namespace fracdeal::internal::front
{
  constexpr std::size_t max_mesh_bytes = 2'000'000'000;

  /// Picks the reader by the extension of the path and the start of the file's bytes.
  FileMesh read_any_format(const std::string &path, std::string bytes, int dim);

  FileMesh read_gmsh(std::string_view bytes);
  FileMesh read_vtk(std::string_view bytes, int dim);
  FileMesh read_vtu(std::string_view bytes, int dim);
  FileMesh read_unv(std::string_view text);
  FileMesh read_medit(std::string_view text);
  FileMesh read_ucd(std::string_view text);
  FileMesh read_xda(std::string_view text, int dim);
  FileMesh read_comsol(std::string_view text);
  FileMesh read_tecplot(std::string text);

  /// Included files are looked for beside `path`.
  FileMesh read_abaqus(std::string text, const std::string &path, int dim);

  /// These two leave the reading to deal.II. The first takes a whole triangulation, as deal.II
  /// saves it in a vtu file.
  FileMesh read_deal_ii_dump(std::string_view bytes, int dim);
  FileMesh read_exodus(const std::string &path, int dim);
} // namespace fracdeal::internal::front
