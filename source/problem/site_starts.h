#pragma once

#include "problem/memory_sites.h"
#include "system/problem_data.h"

namespace fracdeal::internal::front
{
  /// Where the memory and the initial data jump together, one value at a node would feed each
  /// memory with some of the other side's data. This gives such sites their own. Collective where
  /// space is divided.
  std::vector<SiteStart> site_starts(const Parameters &p,
                                     const Discretization &domain,
                                     const Constraints &constraints,
                                     const MemorySites &sites);
} // namespace fracdeal::internal::front
