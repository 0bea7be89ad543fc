#pragma once

#include "base/buffer.h"
#include "base/communicator.h"
#include "base/parallel.h"
#include "space/vector_block.h"

namespace fracdeal::internal
{
  /// Sorts a row, and sums the entries of each column.
  void merge_columns(MatrixRow &entries);

  /// A sparse matrix in compressed rows.
  class CsrMatrix
  {
  public:
    CsrMatrix() = default;

    /// It reads each row twice, and merges its columns.
    CsrMatrix(std::size_t n_rows, const AppendRow &append);

    /// From entries in any order.
    CsrMatrix(std::size_t n_rows, const std::vector<MatrixEntry> &entries);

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
                  Range rows,
                  const double *row_sums = nullptr) const;

  private:
    Array<std::size_t> first;
    Array<Index> columns;
    Array<double> values;
  };
} // namespace fracdeal::internal
