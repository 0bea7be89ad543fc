#include "space/csr_matrix.h"

#include <algorithm>

namespace fracdeal::internal
{
  namespace
  {
    /// Vectors that one pass over the entries serves.
    constexpr unsigned int batch = 4;
  } // namespace

  CsrMatrix CsrMatrix::from_entries(const std::size_t n_rows,
                                    const std::vector<MatrixEntry> &entries)
  {
    CsrMatrix matrix;
    std::vector<std::size_t> next(n_rows + 1, 0);
    for (const MatrixEntry &entry : entries)
      ++next[entry.row + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    matrix.first = Array<std::size_t>(next.size());
    std::copy(next.begin(), next.end(), matrix.first.data());
    matrix.columns = Array<Index>(entries.size());
    matrix.values = Array<double>(entries.size());
    for (const MatrixEntry &entry : entries)
    {
      matrix.columns[next[entry.row]] = entry.column;
      matrix.values[next[entry.row]++] = entry.value;
    }
    return matrix;
  }

  CsrMatrix CsrMatrix::gather(const std::size_t n_rows,
                              std::vector<MatrixEntry> entries,
                              const Communicator &ranks)
  {
    require_memory(2 * sizeof(MatrixEntry) * ranks.sum(static_cast<double>(entries.size())),
                   "A whole matrix on every rank", ranks.size_on_machine());
    return from_entries(n_rows, ranks.concatenate(std::move(entries)));
  }

  double CsrMatrix::operator()(const std::size_t row, const std::size_t column) const
  {
    double sum = 0;
    for_row(row, [&](const Index j, const double value) { sum += j == column ? value : 0; });
    return sum;
  }

  CsrMatrix CsrMatrix::transposed() const
  {
    std::vector<MatrixEntry> entries;
    entries.reserve(values.size());
    for (Index i = 0; i < n_rows(); ++i)
      for_row(i, [&](const Index j, const double value) { entries.push_back({j, i, value}); });
    return from_entries(n_rows(), entries);
  }

  template <unsigned int count, bool by_differences>
  void CsrMatrix::multiply_batch(const VectorBlock dst,
                                 const double keep,
                                 const double factor,
                                 const ConstVectorBlock src,
                                 const std::size_t begin,
                                 const std::size_t end,
                                 const double *row_sums) const
  {
    for (std::size_t i = begin; i < end; ++i)
    {
      double sum[count] = {};
      for_row(i,
              [&](const Index j, const double value)
              {
#pragma GCC unroll 4
                for (unsigned int k = 0; k < count; ++k)
                  sum[k] += value * (by_differences ? src[k][j] - src[k][i] : src[k][j]);
              });
#pragma GCC unroll 4
      for (unsigned int k = 0; k < count; ++k)
        dst[k][i - begin] = factor * (by_differences ? sum[k] + row_sums[i] * src[k][i] : sum[k]) +
                            (keep != 0 ? keep * dst[k][i - begin] : 0);
    }
  }

  void CsrMatrix::multiply(const VectorBlock dst,
                           const double keep,
                           const double factor,
                           const ConstVectorBlock src,
                           const std::size_t begin,
                           const std::size_t end,
                           const double *row_sums) const
  {
    const auto several = row_sums != nullptr ? &CsrMatrix::multiply_batch<batch, true>
                                             : &CsrMatrix::multiply_batch<batch, false>;
    const auto one = row_sums != nullptr ? &CsrMatrix::multiply_batch<1, true>
                                         : &CsrMatrix::multiply_batch<1, false>;
    std::size_t k = 0;
    for (; k + batch <= src.count; k += batch)
      (this->*several)(dst.part(k, batch), keep, factor, src.part(k, batch), begin, end, row_sums);
    for (; k < src.count; ++k)
      (this->*one)(dst.part(k, 1), keep, factor, src.part(k, 1), begin, end, row_sums);
  }

} // namespace fracdeal::internal
