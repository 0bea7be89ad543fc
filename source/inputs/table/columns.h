#pragma once

#include "inputs/table/dates.h"
#include "inputs/table/header.h"

namespace fracdeal::internal::front::csv
{
  /// The columns that together give the date of a row.
  struct TimeColumns
  {
    /// The date, and then its clock time, AM or PM and zone, as far as each has a column. The date
    /// is left out if the clock shows the time since a start.
    std::size_t date = none;
    std::vector<std::size_t> clock;

    /// Or else the year in `date`, and these.
    std::size_t month = none;
    std::size_t day = none;

    /// Columns of hours, minutes and so on, with the microseconds in their unit.
    std::vector<std::pair<std::size_t, double>> parts;

    /// What the header says of all rows.
    std::optional<int> offset;
    std::optional<DateOrder> order;
  };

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
    TimeColumns time;

    /// The last column that is read.
    std::size_t last = 0;

    /// For each column. A number in any other shows that a row is damaged.
    std::vector<bool> may_have_numbers;

    /// Which marks are decimal in numbers like 1,234, as other columns or the kind of file show.
    std::string decimal_marks;

    /// Whether the file has other columns than these.
    bool has_others = false;

    /// For messages: the names of all columns, and how to choose among them.
    std::string advice;
  };
} // namespace fracdeal::internal::front::csv
