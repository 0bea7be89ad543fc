#pragma once

// Everything that moves space-time data among ranks. It moves in rounds of bounded size, so that
// buffers stay small and no count comes near 2^31.

#include "system/vector_storage.h"
#include "time/time_matrix.h"

namespace fracdeal::internal
{
  /// Applies a time action to a table of which each rank holds its share of the rows. Rank r
  /// does the work for its share of the columns, and `action` has the shifts of that share only.
  void apply_in_time(const TimeAction &action,
                     const kernels::Columns &columns,
                     bool transpose,
                     const Communicator &communicator);

  /// The same in place on the first `n_columns` values of each row, with an optional scale.
  void apply_in_time(const TimeAction &action,
                     VectorBlock rows,
                     std::size_t n_columns,
                     const double *scale,
                     bool transpose,
                     const Communicator &communicator);

  /// Copies from and to a vector with the index dof * n_steps + step.
  void import_flat(VectorStorage &vector, const VectorView &flat);
  void export_flat(const VectorView &flat, const VectorStorage &vector);
} // namespace fracdeal::internal
