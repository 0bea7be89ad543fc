#pragma once

#include "base/communicator.h"
#include "time/time_matrix.h"

namespace fracdeal::internal
{
  /// The memory of a fractional derivative, for values that become known a few steps at a time.
  ///
  /// Each column is one sequence w_0, w_1, ... in time. The history keeps its last block of steps,
  /// and all older ones as a few sums that decay exponentially (see BlockMatrix). If T has no such
  /// form, it keeps all steps.
  class History
  {
  public:
    History(const TimeMatrix &matrix, std::size_t n_columns);

    /// Moves on to the next window of steps, which must lie within one block, and
    /// be all of it if that is full. Afterwards values(n) holds, for each step n of the window, the
    /// sum of T(n, k) w_k over the steps k before the window. The caller replaces that by w_n. On
    /// all threads.
    void open(Range window);

    /// The steps of a window lie stride() apart.
    double *values(const std::size_t step) { return table.data() + step % n_rows * row_stride; }
    std::size_t stride() const { return row_stride; }

    /// T(step, other) for two steps of one block, which is quicker than TimeMatrix::entry().
    double weight(std::size_t step, std::size_t other) const;

    /// Takes w for the next step, or all stages of one, and sets dst = T w there. In both, the
    /// steps lie `stride` apart. On all threads.
    void derivative(Range window, double *dst, const double *w, std::size_t stride);

    /// A range of columns whose history fits the cache.
    static constexpr std::size_t columns_per_task = 512;

  private:
    /// open() for a range of columns that starts at a multiple of kernels::lanes.
    void open_columns(Range window, Range columns);

    const kernels::TimeBlock &block_of(std::size_t step) const;

    const TimeMatrix &matrix;
    const BlockMatrix *blocks;
    std::size_t block_size;
    std::size_t n_columns;
    std::size_t row_stride;
    std::size_t n_rows;

    /// The known steps of the current block, and what earlier blocks add to its other steps.
    Array<double> table;

    /// The exponentials, as kernels::SimdKernels::advance() keeps them.
    Array<double> state;

    /// w_0, for a scheme that corrects the first column of T.
    Array<double> first_step;

    Range last_window = {0, 0};
  };
} // namespace fracdeal::internal
