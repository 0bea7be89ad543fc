#pragma once

#include "discretization/discretization.h"
#include "system/local/memory_field.h"

namespace fracdeal::internal::front
{
  struct MemorySites
  {
    std::shared_ptr<MemoryField> field;

    /// For each site: a point just inside one of its cells, and a number that tells its memory
    /// from others on any rank.
    std::vector<Site> insides;
    std::vector<double> marks;
  };

  /// Of the parameters' memory on this rank's cells. `nodes` has all local unknowns.
  MemorySites
  memory_sites(const Parameters &p, const Discretization &domain, const PointSet &nodes);
} // namespace fracdeal::internal::front
