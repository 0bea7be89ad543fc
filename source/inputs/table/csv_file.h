#pragma once

#include <string>
#include <vector>

namespace fracdeal::internal::front
{
  /// The numbers of a CSV file: at least one row, with two to four columns.
  struct CsvFile
  {
    std::string path;
    std::vector<std::vector<double>> columns;

    /// The line on which each row starts, from 1.
    std::vector<unsigned int> lines;

    /// The start of a message about a row.
    std::string where(std::size_t row) const;
  };

  /// Finds the encoding, the separator, the header and the decimal mark. Throws ExcBadInput for
  /// whatever is damaged or has two readings.
  CsvFile read_csv(const std::string &path);
} // namespace fracdeal::internal::front
