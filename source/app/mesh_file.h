#pragma once

#include <deal.II/grid/tria.h>

namespace fracdeal::app
{
  /// Reads Gmsh's formats and those of GridIn, by the file's extension. Throws ExcBadInput with the
  /// cause.
  template <int dim>
  void read_mesh_file(dealii::Triangulation<dim> &mesh, const std::string &path);
} // namespace fracdeal::app
