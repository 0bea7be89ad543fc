#pragma once

#include "base/communicator.h"
#include "time/time_matrix.h"

namespace fracdeal::internal
{
  /// The product with T for values that become known one step at a time. Threads may work on
  /// different ranges of columns that start at multiples of kernels::lanes.
  class History
  {
  public:
    /// If T has no short form, all steps are kept.
    History(const TimeMatrix &matrix, std::size_t n_columns);

    /// dst[i] = the sum of T(step, k) u_k[i] over k < step, for i in `columns`. For each step in
    /// turn, call this and then record().
    void past(std::size_t step, double *dst, Range columns);
    void record(std::size_t step, const double *values, Range columns);

    /// dst = (T u)_step for all columns, where `values` is u_step. On all threads.
    void derivative(std::size_t step, double *dst, const double *values);

    /// A range of columns whose history fits the cache.
    static constexpr std::size_t columns_per_task = 512;

  private:
    double *row(std::size_t step) { return table.data() + step % n_rows * stride; }

    const TimeMatrix &matrix;
    const BlockMatrix *blocks;
    std::size_t n_columns;
    std::size_t stride;
    std::size_t n_rows;
    Array<double> table;
    Array<double> state;
    Array<double> first_step;
  };
} // namespace fracdeal::internal
