#include "space/matrix_rows.h"

namespace fracdeal::internal
{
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
