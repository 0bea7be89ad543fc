#pragma once

#include "space/partition.h"

namespace fracdeal::internal
{
  /// Unknowns that are divided among several ranks, whose ghosts Epetra exchanges. `ghosts` must
  /// differ from each other and from what this rank owns. Collective.
  PartitionPointer divide_unknowns(const Communicator &ranks,
                                   std::size_t n_global,
                                   std::vector<Range> owned,
                                   std::vector<Index> ghosts = {});
} // namespace fracdeal::internal
