#pragma once

#include "app/mesh/checked_mesh.h"

#include <deal.II/grid/tria.h>

namespace fracdeal::app
{
  /// Fills an empty triangulation, with its material and boundary ids.
  template <int dim>
  void make_triangulation(dealii::Triangulation<dim> &triangulation, const CheckedMesh &mesh);
} // namespace fracdeal::app
