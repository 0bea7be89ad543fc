#include "space/spatial_matrix.h"

#include "base/parallel.h"
#include "base/require.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  void SpatialMatrix::multiply(const VectorBlock dst,
                               const double keep,
                               const double factor,
                               const ConstVectorBlock src,
                               const Range rows,
                               const bool transpose) const
  {
    AssertDimension(dst.count, src.count);
    AssertIndexRange(rows.end, n_rows() + 1);
    Assert(dst.data != src.data || dst.count == 0,
           dealii::ExcMessage("A product cannot work in place."));

    // A task is a tile of rows and vectors, so that its part of the matrix stays in the cache.
    constexpr std::size_t vectors_per_task = 32;
    const std::size_t n_across = divide_up(rows.size(), rows_per_task);
    for_indices(n_across * divide_up(src.count, vectors_per_task), 1,
                [&](const std::size_t task)
                {
                  const std::size_t k = task / n_across * vectors_per_task;
                  const std::size_t n = std::min(vectors_per_task, src.count - k);
                  const std::size_t offset = task % n_across * rows_per_task;
                  const std::size_t begin = rows.begin + offset;
                  multiply_rows(dst.part(k, n).from_entry(offset), keep, factor, src.part(k, n),
                                {begin, std::min(rows.end, begin + rows_per_task)}, transpose);
                });
  }

  std::vector<double> SpatialMatrix::absolute_row_sums() const
  {
    std::vector<double> sums(n_rows());
    for_indices(n_rows(), rows_per_task,
                [&](const std::size_t row)
                {
                  thread_local Row entries;
                  entries.clear();
                  append_row(row, entries);
                  for (const auto &entry : entries)
                    sums[row] += std::abs(entry.second);
                });
    return sums;
  }

  void SpatialMatrix::add_coupling(double *dst, const double factor, const double *z) const
  {
    for (const MatrixEntry &entry : coupling)
      dst[entry.row] += factor * entry.value * z[entry.column];
  }
} // namespace fracdeal::internal
