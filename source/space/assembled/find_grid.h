#pragma once

// Recognises a box in a DoFHandler and its constraints.

#include "space/box/box.h"
#include "space/field.h"

namespace fracdeal::internal
{
  /// The source throws ExcNotSupported unless the element is FE_Q and the cells form a
  /// tensor-product grid. Its ranks hold parts of one mesh or a copy each. The DoFHandler must live
  /// until it is called.
  template <int dim>
  GridSource grid_source(const dealii::DoFHandler<dim, dim> &dof_handler);

  /// Whether the vertices of a mesh are just the crossings of a tensor-product grid.
  bool fill_a_grid(const std::vector<Place> &vertices, unsigned int dim);

  /// Finds the kind of each face, and the position of each unknown. Throws ExcNotSupported unless
  /// each face is Dirichlet, periodic or free as a whole.
  Box find_box(Grid grid, const Constraints &constraints);
} // namespace fracdeal::internal
