#pragma once

#include "discretization/discretization.h"
#include "system/memory_field.h"

namespace fracdeal::internal::front
{
  /// Of the parameters' memory on this rank's cells. `nodes` has all local unknowns.
  MemoryField
  memory_field(const Parameters &p, const Discretization &domain, const PointSet &nodes);
} // namespace fracdeal::internal::front
