#pragma once

#include <fracdeal/space/assembler.h>

#include "app/patch.h"
#include "space/sampler.h"
#include "space/stencil/box_nodes.h"

namespace fracdeal::app
{
  /// Domain::for_patches() for a box of degree 1. With differences, a patch is a node or an edge.
  void for_box_patches(const internal::BoxNodes &nodes,
                       Discretization discretization,
                       const internal::BoundaryIds &neumann_ids,
                       const PatchRequest &request,
                       const PatchVisitor &visit);
} // namespace fracdeal::app
