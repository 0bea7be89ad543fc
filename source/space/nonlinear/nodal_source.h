#pragma once

// A source g(x, t, u) that is interpolated like u itself, so that S = M g. It takes one value of g
// for each node and no quadrature. For differences that is the scheme's own rule, and for elements
// it is the product approximation, which has their order.

#include "space/nonlinear/nonlinear_term.h"
#include "space/nonlinear/state_field.h"
#include "space/sampler.h"

namespace fracdeal::internal
{
  /// A source g(x, t, u) in `dim` dimensions, with a derivative by central differences.
  using PointwiseSource = std::function<double(const Place &place, double time, double u)>;
  StateFieldPointer pointwise_state_field(PointwiseSource g, unsigned int dim);

  /// The nodes of all local unknowns as a list.
  PointSet node_points(const Sampler &sampler, std::size_t n_dofs, unsigned int dim);

  /// g must not use the gradient. `factors` multiply it, if there are any: one for each node, or
  /// one for all. A rank evaluates it at the nodes that it owns.
  std::shared_ptr<const NonlinearTerm> nodal_source(StateFieldPointer g,
                                                    const PointSet &nodes,
                                                    PartitionPointer partition,
                                                    std::vector<double> factors = {});
} // namespace fracdeal::internal
