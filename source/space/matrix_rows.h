#pragma once

// A matrix of which each rank has some rows, or parts of rows.

#include "space/csr_matrix.h"
#include "space/partition.h"

namespace fracdeal::internal
{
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
