#pragma once

// Between a user's spatial vector, which may be divided among the ranks, and a local one.

#include <fracdeal/base/vector_view.h>

#include "space/partition.h"

namespace fracdeal::internal
{
  /// All local entries. A vector that is divided otherwise than the partition is gathered on the
  /// way. Collective on `ranks`, which are those of the system.
  std::vector<double>
  local_values(const VectorView &view, const Partition &partition, const Communicator &ranks);

  /// Fills what this rank owns of `view`. If space is divided, that must be the same unknowns. It
  /// does not communicate.
  void fill_view(const VectorView &view, const Partition &partition, const double *local);
} // namespace fracdeal::internal
