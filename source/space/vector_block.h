#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

namespace fracdeal::internal
{
  /// The number of a spatial unknown.
  using Index = std::uint32_t;

  struct MatrixEntry
  {
    Index row;
    Index column;
    double value;
  };

  /// By rows, and within a row by columns.
  inline void sort_entries(std::vector<MatrixEntry> &entries)
  {
    const auto comes_before = [](const MatrixEntry &a, const MatrixEntry &b)
    { return a.row != b.row ? a.row < b.row : a.column < b.column; };
    if (!std::is_sorted(entries.begin(), entries.end(), comes_before))
      std::sort(entries.begin(), entries.end(), comes_before);
  }

  /// Among entries that are sorted by rows, the first in this row or a later one.
  inline std::vector<MatrixEntry>::const_iterator
  first_from_row(const std::vector<MatrixEntry> &entries, const std::size_t row)
  {
    return std::partition_point(entries.begin(), entries.end(),
                                [row](const MatrixEntry &entry) { return entry.row < row; });
  }

  /// Among such entries, those of one row.
  struct RowOfEntries
  {
    RowOfEntries(const std::vector<MatrixEntry> &entries, const std::size_t row)
      : first(first_from_row(entries, row))
      , last(
          std::find_if(first, entries.end(), [row](const MatrixEntry &e) { return e.row != row; }))
    {
    }

    auto begin() const { return first; }
    auto end() const { return last; }

    std::vector<MatrixEntry>::const_iterator first;
    std::vector<MatrixEntry>::const_iterator last;
  };

  /// Columns with their values.
  using MatrixRow = std::vector<std::pair<Index, double>>;

  /// Appends the entries of a row in any order. A column may repeat. Any thread may call it.
  using AppendRow = std::function<void(std::size_t row, MatrixRow &entries)>;

  /// A view of `count` spatial vectors that lie `stride` apart, such as a window of steps.
  template <typename Number>
  struct VectorBlockOf
  {
    Number *data;
    std::size_t stride;
    std::size_t count;

    Number *operator[](const std::size_t k) const { return data + k * stride; }

    /// n of the vectors.
    VectorBlockOf part(const std::size_t first, const std::size_t n) const
    {
      return {(*this)[first], stride, n};
    }

    /// All vectors, from their entry i on.
    VectorBlockOf from_entry(const std::size_t i) const { return {data + i, stride, count}; }

    operator VectorBlockOf<const Number>() const { return {data, stride, count}; }
  };

  using VectorBlock = VectorBlockOf<double>;
  using ConstVectorBlock = VectorBlockOf<const double>;

  /// Rows of a sparse matrix that make one task for a thread.
  constexpr std::size_t rows_per_task = 4096;
} // namespace fracdeal::internal
