#pragma once

// What the files that call Epetra for a divided space share.

#include "base/require.h"
#include "space/partition.h"

#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>

namespace fracdeal::internal
{
  /// Epetra reports an error by a negative number.
  inline void check_epetra(const int code)
  {
    AssertThrow(code >= 0,
                dealii::ExcMessage(message("Epetra has returned the error ", code, ".")));
  }

  /// The map of some local unknowns. Collective.
  inline Epetra_Map map_of(const Partition &partition, const Range unknowns)
  {
    std::vector<int> numbers(unknowns.size());
    for (std::size_t k = 0; k < numbers.size(); ++k)
      numbers[k] = static_cast<int>(partition.global(unknowns.begin + k));
    partition.ranks.check_for_errors();
    return {-1, static_cast<int>(numbers.size()), numbers.data(), 0,
            Epetra_MpiComm(partition.ranks.get())};
  }
} // namespace fracdeal::internal
