#pragma once

#include <fracdeal/space/assembler.h>

#include "discretization/patch.h"
#include "space/sampler.h"
#include "space/stencil/box_nodes.h"

namespace fracdeal::internal::front
{
  /// Discretization::for_patches() for a box of degree 1. With differences, a patch is a node or an
  /// edge.
  void for_box_patches(const BoxNodes &nodes,
                       fracdeal::Discretization discretization,
                       const BoundaryIds &neumann_ids,
                       const PatchRequest &request,
                       const PatchVisitor &visit);
} // namespace fracdeal::internal::front
