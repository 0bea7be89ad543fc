#pragma once

#include "inputs/table/dates.h"
#include "inputs/text.h"

#include <functional>
#include <vector>

namespace fracdeal::internal::front::csv
{
  /// The numbers of a CSV file: at least one row, with two to four columns.
  struct CsvFile
  {
    /// The start of a message about a row.
    std::string where(std::size_t row) const;

    /// Counts a row that has no value.
    void skip(unsigned int line);

    std::string path;

    /// The arguments, and last the value.
    std::vector<std::vector<double>> columns;

    /// The line on which each row starts, from 1.
    std::vector<unsigned int> lines;

    /// The column that has microseconds, if one has: those of dates, or else those since a start.
    std::size_t time_argument = std::string::npos;
    bool has_dates = false;

    /// If the dates have an offset from UTC, they are in UTC. This has it from some rows on.
    std::vector<std::pair<std::size_t, int>> offsets;

    std::size_t n_skipped = 0;
    unsigned int first_skipped = 0;
    bool has_other_columns = false;

    /// For messages: which columns these are, how to take others, and a series' argument as the
    /// file has it.
    std::string title;
    std::string advice;
    std::function<std::string(double)> spelled = exactly;

    std::vector<std::string> warnings;
  };

  /// Finds the encoding, the separator, the header, the decimal mark and the form of the dates.
  /// `names` are those of the arguments and the value, of the value alone, or none. Throws
  /// ExcBadInput for whatever is damaged or has two readings, unless `order` settles those.
  CsvFile read_csv(const std::string &path,
                   const std::vector<std::string> &names,
                   std::optional<DateOrder> order);
} // namespace fracdeal::internal::front::csv
