#pragma once

// What the files that walk over cells share.

#include <fracdeal/base/compatibility.h>

#include "base/communicator.h"
#include "base/require.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>

namespace fracdeal::internal
{
  /// The ranks among which the cells are divided.
  template <int dim>
  Communicator ranks_of_mesh(const dealii::DoFHandler<dim> &dof_handler)
  {
    FRACDEAL_REQUIRE(dof_handler.has_active_dofs(), ExcBadInput,
                     "The DoFHandler has no unknowns. Call distribute_dofs() first.");
    FRACDEAL_REQUIRE(dof_handler.get_fe_collection().size() == 1 &&
                       dof_handler.get_fe().n_components() == 1,
                     ExcNotSupported, "The DoFHandler must have one scalar element, but has ",
                     dof_handler.get_fe_collection().size(), " of which the first is ",
                     dof_handler.get_fe().get_name(), ".");
    return Communicator(communicator_of(dof_handler));
  }

  template <int dim>
  std::string describe(const dealii::Point<dim> &point)
  {
    std::string text;
    for (unsigned int d = 0; d < dim; ++d)
      text += message(d == 0 ? "(" : ", ", point[d]);
    return text + ")";
  }
} // namespace fracdeal::internal
