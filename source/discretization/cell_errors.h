#pragma once

#include "discretization/mesh_space.h"

namespace fracdeal::internal::front
{
  /// As Discretization::cell_errors(), for a mesh that is not divided.
  template <int dim>
  std::vector<double> kelly_errors(const MeshSpace<dim> &space,
                                   const std::vector<std::vector<double>> &fields,
                                   const Expression &diffusion);
} // namespace fracdeal::internal::front
