#pragma once

// Ranks own steps, but a solve or a product in time needs all steps of a column. So the data is
// transposed among the ranks and back, in rounds of bounded size, which keeps the buffers small and
// every count below 2^31.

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
  inline void apply_in_time(const TimeAction &action,
                            const VectorBlock block,
                            const std::size_t n_columns,
                            const double *scale,
                            const bool transpose,
                            const Communicator &communicator)
  {
    const auto stride = static_cast<std::ptrdiff_t>(block.stride);
    apply_in_time(action, {block.data, block.data, nullptr, stride, n_columns, nullptr, scale},
                  transpose, communicator);
  }
} // namespace fracdeal::internal
