#pragma once

#include "inputs/table/time_columns.h"

namespace fracdeal::internal::front::csv
{
  /// Which columns of a file make the table.
  struct Columns
  {
    /// `wanted` has the names of the arguments and the value, or of the value alone, or none.
    /// Throws ExcBadInput if they fit no column or several, or if the file leaves the choice open.
    Columns(const Layout &layout,
            const Header &header,
            const std::vector<std::string> &wanted,
            const std::string &path);

    /// The arguments, and last the value.
    std::vector<std::size_t> chosen;

    /// Which of them has dates or clock times, if any.
    std::size_t time_argument = none;
    std::optional<TimeColumns> time;

    /// The last column that is read.
    std::size_t last = 0;

    /// For each column. A number in any other shows that a row is damaged.
    std::vector<bool> may_have_numbers;

    /// Which marks are decimal in numbers like 1,234, as other columns or the kind of file show.
    std::string decimal_marks;

    /// One with the names or numbers of sites, if those change.
    std::size_t sites = none;

    /// Whether the file has other columns than these.
    bool has_others = false;

    /// For messages: the names of all columns, and how to choose among them.
    std::string advice;
  };
} // namespace fracdeal::internal::front::csv
