#pragma once

#include "base/buffer.h"
#include "base/parallel.h"

#include <cstdint>
#include <numeric>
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

  /// `count` spatial vectors that lie `stride` apart.
  template <typename Number>
  struct VectorBlockOf
  {
    Number *data;
    std::size_t stride;
    std::size_t count;

    Number *operator[](const std::size_t k) const { return data + k * stride; }
    VectorBlockOf part(const std::size_t first, const std::size_t n) const
    {
      return {(*this)[first], stride, n};
    }
    operator VectorBlockOf<const Number>() const { return {data, stride, count}; }
  };
  using VectorBlock = VectorBlockOf<double>;
  using ConstVectorBlock = VectorBlockOf<const double>;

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

    std::size_t n_rows() const { return first.size() - 1; }
    std::size_t n_entries() const { return values.size(); }

    /// Calls f(column, value) for each entry of a row.
    template <typename F>
    void for_row(const std::size_t row, const F &f) const
    {
      for (std::size_t k = first[row], end = first[row + 1]; k < end; ++k)
        f(columns[k], values[k]);
    }

    double operator()(std::size_t row, std::size_t column) const;

    /// Of a square matrix.
    CsrMatrix transposed() const;

    /// dst[k][i - begin] = keep * dst[k][i - begin] + factor * (A src[k])[i] for rows i in
    /// [begin, end), on the calling thread. With keep = 0, dst is not read.
    ///
    /// Given the sums s of the rows, (A x)_i is taken as s_i x_i + sum_j A_ij (x_j - x_i). The
    /// entries of a stiffness matrix are large and cancel, which costs the plain sum as many digits
    /// as the matrix is ill-conditioned. This form loses nothing where x is nearly constant.
    void multiply(VectorBlock dst,
                  double keep,
                  double factor,
                  ConstVectorBlock src,
                  std::size_t begin,
                  std::size_t end,
                  const double *row_sums = nullptr) const;

    /// The same on all threads.
    void multiply_threaded(VectorBlock dst,
                           double keep,
                           double factor,
                           ConstVectorBlock src,
                           std::size_t begin,
                           std::size_t end,
                           const double *row_sums = nullptr) const;

    /// The same for all rows and one vector.
    void multiply(double *dst,
                  double keep,
                  double factor,
                  const double *src,
                  const double *row_sums = nullptr) const;

    static constexpr std::size_t rows_per_task = 4096;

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
