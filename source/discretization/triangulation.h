#pragma once

#include "inputs/mesh/checked_mesh.h"

#include <deal.II/grid/tria.h>

namespace fracdeal::internal::front
{
  /// The id of the faces along which a rank's part was cut out of a mesh.
  constexpr dealii::types::boundary_id cut_face_id = dealii::numbers::internal_face_boundary_id - 1;

  /// Fills an empty triangulation, with its material and boundary ids, and halves all cells so many
  /// times.
  template <int dim>
  void make_triangulation(dealii::Triangulation<dim> &triangulation,
                          const CheckedMesh &mesh,
                          unsigned int refinements = 0);

  /// The same mesh after so many of those refinements.
  CheckedMesh refined(const CheckedMesh &mesh, unsigned int refinements);
} // namespace fracdeal::internal::front
