#pragma once

// Copies between a SpaceTimeVector and a flat vector of deal.II or Trilinos, however each is
// divided among the ranks. The values travel in rounds of bounded size.

#include "system/vector_storage.h"

namespace fracdeal::internal
{
  /// Copies from and to a vector with the index dof * n_steps + step.
  void import_flat(VectorStorage &vector, const VectorView &flat);
  void export_flat(const VectorView &flat, const VectorStorage &vector);
} // namespace fracdeal::internal
