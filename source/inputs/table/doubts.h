#pragma once

// Keeps a table from making up values in silence.

#include "inputs/table/csv_file.h"

namespace fracdeal::internal::front::csv
{
  /// Leaves out the rows with these values.
  void drop_codes(CsvFile &file, const std::vector<double> &codes);

  /// Throws ExcBadInput for a value such as -9999 that stands far from all others.
  void refuse_likely_codes(const CsvFile &file);

  /// Adds warnings of skipped rows and long gaps. Warns of times that come twice where no jump
  /// seems to be meant, or throws ExcBadInput.
  void review(CsvFile &file);
} // namespace fracdeal::internal::front::csv
