#pragma once

#include "base/buffer.h"
#include "base/communicator.h"
#include "base/parallel.h"
#include "space/vector_block.h"

#include <cstdint>
#include <numeric>
#include <vector>

namespace fracdeal::internal
{
  /// A sparse matrix in compressed rows.
  class CsrMatrix
  {
  public:
    CsrMatrix() = default;

    /// visit(row, emit) calls emit(column, value) for each entry of a row. It runs twice for
    /// each row, on any thread.
    template <typename Visit>
    CsrMatrix(const std::size_t n_rows, const Visit &visit)
      : first(n_rows + 1)
    {
      first[0] = 0;
      for_chunks(n_rows, rows_per_task,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   for (std::size_t i = begin; i < end; ++i)
                   {
                     std::size_t count = 0;
                     visit(i, [&](Index, double) { ++count; });
                     first[i + 1] = count;
                   }
                 });
      std::partial_sum(first.data(), first.data() + first.size(), first.data());
      columns = Array<Index>(first[n_rows]);
      values = Array<double>(first[n_rows]);
      for_chunks(n_rows, rows_per_task,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   std::size_t at = first[begin];
                   for (std::size_t i = begin; i < end; ++i)
                     visit(i,
                           [&](const Index column, const double value)
                           {
                             columns[at] = column;
                             values[at++] = value;
                           });
                 });
    }

    /// From entries in any order.
    static CsrMatrix from_entries(std::size_t n_rows, const std::vector<MatrixEntry> &entries);

    /// From those of all ranks. Collective.
    static CsrMatrix
    gather(std::size_t n_rows, std::vector<MatrixEntry> entries, const Communicator &ranks);

    std::size_t n_rows() const { return first.size() - 1; }
    std::size_t n_entries() const { return values.size(); }

    /// Calls f(column, value) for each entry of a row.
    template <typename F>
    void for_row(const std::size_t row, const F &f) const
    {
      for (std::size_t k = first[row], end = first[row + 1]; k < end; ++k)
        f(columns[k], values[k]);
    }

    /// The arrays of a row.
    struct RowView
    {
      const Index *columns;
      const double *values;
      std::size_t size;
    };
    RowView row(const std::size_t i) const
    {
      return {columns.data() + first[i], values.data() + first[i], first[i + 1] - first[i]};
    }

    double operator()(std::size_t row, std::size_t column) const;

    /// Of a square matrix.
    CsrMatrix transposed() const;

    /// As SpatialMatrix::multiply_rows(). Given the sums of the rows, it multiplies differences.
    void multiply(VectorBlock dst,
                  double keep,
                  double factor,
                  ConstVectorBlock src,
                  std::size_t begin,
                  std::size_t end,
                  const double *row_sums = nullptr) const;

  private:
    template <unsigned int count, bool by_differences>
    void multiply_batch(VectorBlock dst,
                        double keep,
                        double factor,
                        ConstVectorBlock src,
                        std::size_t begin,
                        std::size_t end,
                        const double *row_sums) const;

    Array<std::size_t> first;
    Array<Index> columns;
    Array<double> values;
  };
} // namespace fracdeal::internal
