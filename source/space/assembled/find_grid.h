#pragma once

// Recognises a box in a DoFHandler and its constraints.

#include "space/box/box.h"
#include "space/field.h"

namespace fracdeal::internal
{
  /// Throws ExcNotSupported unless the element is FE_Q and the cells form a tensor-product grid.
  /// Collective on `ranks`, which hold parts of one mesh or a copy each.
  template <int dim>
  Grid find_grid(const dealii::DoFHandler<dim, dim> &dof_handler, const Communicator &ranks);

  /// Whether the vertices of a mesh are just the crossings of a tensor-product grid.
  bool fill_a_grid(const std::vector<Place> &vertices, unsigned int dim);

  /// Calls find_grid() when it is needed. The DoFHandler must live until then.
  template <int dim>
  GridSource grid_source(const dealii::DoFHandler<dim, dim> &dof_handler)
  {
    return [&dof_handler](const Communicator &ranks) { return find_grid(dof_handler, ranks); };
  }

  /// Finds the kind of each face, and the position of each unknown. Throws ExcNotSupported unless
  /// each face is Dirichlet, periodic or free as a whole.
  Box find_box(Grid grid, const Constraints &constraints);
} // namespace fracdeal::internal
