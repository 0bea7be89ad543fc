#include "space/csr_matrix.h"

#include <numeric>

namespace fracdeal::internal
{
  void merge_columns(MatrixRow &entries)
  {
    // Most rows are two sorted ones, such as those of K and M.
    const auto by_column = [](const auto &a, const auto &b) { return a.first < b.first; };
    const auto middle = std::is_sorted_until(entries.begin(), entries.end(), by_column);
    if (!std::is_sorted(middle, entries.end(), by_column))
      std::sort(middle, entries.end());
    thread_local MatrixRow sorted;
    sorted.resize(entries.size());
    std::merge(entries.begin(), middle, middle, entries.end(), sorted.begin(), by_column);

    std::size_t n = 0;
    for (const auto &entry : sorted)
      if (n > 0 && entries[n - 1].first == entry.first)
        entries[n - 1].second += entry.second;
      else
        entries[n++] = entry;
    entries.resize(n);
  }

  CsrMatrix::CsrMatrix(const std::size_t n_rows, const AppendRow &append)
    : first(Array<std::size_t>::zeros(n_rows + 1))
  {
    const auto read = [&](const std::size_t i) -> const MatrixRow &
    {
      thread_local MatrixRow entries;
      entries.clear();
      append(i, entries);
      merge_columns(entries);
      return entries;
    };
    for_indices(n_rows, rows_per_task, [&](const std::size_t i) { first[i + 1] = read(i).size(); });
    std::partial_sum(first.data(), first.data() + first.size(), first.data());
    columns = Array<Index>(first[n_rows]);
    values = Array<double>(first[n_rows]);
    for_indices(n_rows, rows_per_task,
                [&](const std::size_t i)
                {
                  std::size_t at = first[i];
                  for (const auto &[column, value] : read(i))
                  {
                    columns[at] = column;
                    values[at++] = value;
                  }
                });
  }

  CsrMatrix::CsrMatrix(const std::size_t n_rows, const std::vector<MatrixEntry> &entries)
    : first(Array<std::size_t>::zeros(n_rows + 1))
    , columns(entries.size())
    , values(entries.size())
  {
    // Each row starts out at its end, and is filled backward.
    for (const MatrixEntry &entry : entries)
      ++first[entry.row];
    std::partial_sum(first.data(), first.data() + first.size(), first.data());
    for (auto entry = entries.rbegin(); entry != entries.rend(); ++entry)
    {
      columns[--first[entry->row]] = entry->column;
      values[first[entry->row]] = entry->value;
    }
  }

  CsrMatrix CsrMatrix::gather(const std::size_t n_rows,
                              std::vector<MatrixEntry> entries,
                              const Communicator &ranks)
  {
    require_memory(2 * sizeof(MatrixEntry) * ranks.sum(static_cast<double>(entries.size())),
                   "A whole matrix on every rank", ranks.size_on_machine());
    return {n_rows, ranks.concatenate(std::move(entries))};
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
    return {n_rows(), entries};
  }

  namespace
  {
    /// CsrMatrix::multiply() in one pass over the entries for `count` vectors.
    template <unsigned int count, bool by_differences>
    void multiply_batch(const CsrMatrix &matrix,
                        const VectorBlock dst,
                        const double keep,
                        const double factor,
                        const ConstVectorBlock src,
                        const Range rows,
                        const double *row_sums)
    {
      for (std::size_t i = rows.begin; i < rows.end; ++i)
      {
        double sum[count] = {};
        matrix.for_row(i,
                       [&](const Index j, const double value)
                       {
#pragma GCC unroll 4
                         for (unsigned int k = 0; k < count; ++k)
                           sum[k] += value * (by_differences ? src[k][j] - src[k][i] : src[k][j]);
                       });
#pragma GCC unroll 4
        for (unsigned int k = 0; k < count; ++k)
          dst[k][i - rows.begin] =
            factor * (by_differences ? sum[k] + row_sums[i] * src[k][i] : sum[k]) +
            (keep != 0 ? keep * dst[k][i - rows.begin] : 0);
      }
    }
  } // namespace

  void CsrMatrix::multiply(const VectorBlock dst,
                           const double keep,
                           const double factor,
                           const ConstVectorBlock src,
                           const Range rows,
                           const double *row_sums) const
  {
    const auto four = row_sums != nullptr ? multiply_batch<4, true> : multiply_batch<4, false>;
    const auto one = row_sums != nullptr ? multiply_batch<1, true> : multiply_batch<1, false>;
    std::size_t k = 0;
    for (; k + 4 <= src.count; k += 4)
      four(*this, dst.part(k, 4), keep, factor, src.part(k, 4), rows, row_sums);
    for (; k < src.count; ++k)
      one(*this, dst.part(k, 1), keep, factor, src.part(k, 1), rows, row_sums);
  }

  std::vector<MatrixEntry> send_to_owners(const std::vector<MatrixEntry> &entries,
                                          const Partition &partition)
  {
    Communicator::Mail<MatrixEntry> outgoing(partition.ranks.size());
    for (const MatrixEntry &entry : entries)
      outgoing[partition.owner(partition.local(entry.row))].push_back(entry);
    std::vector<MatrixEntry> received = joined(partition.ranks.deliver(std::move(outgoing)));
    sort_entries(received);
    return received;
  }

  CsrMatrix own_rows(CsrMatrix local, const Partition &partition)
  {
    if (!partition.is_divided())
      return local;
    std::vector<MatrixEntry> of_ghosts;
    for (std::size_t row = partition.n_owned(); row < partition.n_local(); ++row)
      local.for_row(row,
                    [&](const Index column, const double value) {
                      of_ghosts.push_back({partition.global(row), partition.global(column), value});
                    });
    const std::vector<MatrixEntry> received = send_to_owners(of_ghosts, partition);
    const auto append = [&](const std::size_t row, MatrixRow &entries)
    {
      local.for_row(row, [&](const Index column, const double value)
                    { entries.emplace_back(partition.global(column), value); });
      for (const MatrixEntry &entry : RowOfEntries(received, partition.global(row)))
        entries.emplace_back(entry.column, entry.value);
    };
    return {partition.n_owned(), append};
  }

  CsrMatrix whole_matrix(CsrMatrix local, const Partition &partition)
  {
    if (!partition.is_divided())
      return local;
    const CsrMatrix mine = own_rows(std::move(local), partition);
    std::vector<MatrixEntry> entries;
    for (std::size_t row = 0; row < mine.n_rows(); ++row)
      mine.for_row(row,
                   [&](const Index column, const double value) {
                     entries.push_back({partition.global(row), column, value});
                   });
    return CsrMatrix::gather(partition.n_global, std::move(entries), partition.ranks);
  }
} // namespace fracdeal::internal
