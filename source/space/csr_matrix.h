#pragma once

#include "base/buffer.h"
#include "base/parallel.h"
#include "space/partition.h"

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

    /// As AppendRow.
    void append_row(const std::size_t row, MatrixRow &entries) const
    {
      for_row(row, [&](const Index j, const double value) { entries.emplace_back(j, value); });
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

  /// Sends entries to the owners of their rows, and returns those that have come, sorted. They have
  /// global numbers, and their rows must be local unknowns. Collective, like the next two.
  std::vector<MatrixEntry> send_to_owners(const std::vector<MatrixEntry> &entries,
                                          const Partition &partition);

  /// From a matrix of the local unknowns, the complete rows that this rank owns. They are sorted,
  /// and have global columns.
  CsrMatrix own_rows(CsrMatrix local, const Partition &partition);

  /// All such rows on every rank.
  CsrMatrix whole_matrix(CsrMatrix local, const Partition &partition);
} // namespace fracdeal::internal
