#pragma once

#include "inputs/table/dates.h"
#include "inputs/table/profile.h"

namespace fracdeal::internal::front::csv
{
  /// The columns that together give the date of a row, or the time since a start.
  class TimeColumns
  {
  public:
    /// If this column has dates or clock times, it is taken with all that belong to it.
    static std::optional<TimeColumns>
    around(std::size_t column, Profiles &profiles, const Header &header);

    /// The column of years, if the months have one too.
    static std::size_t find_years(const Profiles &profiles);

    /// Nothing if the row has none that can be read. `room` is scratch.
    std::optional<Stamp> read(const Row &row, std::string &room) const;

    bool has_dates() const { return date != none; }

    /// Whether its column of clock times is empty in this row.
    bool lacks_clock(const Row &row) const { return clock != none && row[clock].empty(); }

    /// All of them.
    std::vector<std::size_t> columns;

    /// Whether the dates come with a time of day.
    bool has_clock = false;

    /// What the header says of all rows.
    std::optional<DateOrder> order;

  private:
    void take_parts(std::size_t after, Profiles &profiles);

    /// The date, or else its year, month and day.
    std::size_t date = none;
    std::size_t month = none;
    std::size_t day = none;

    /// The clock time, and what follows it: AM or PM, and the zone.
    std::size_t clock = none;
    std::vector<std::size_t> suffixes;

    /// Hours, minutes and so on as numbers, with the microseconds in their unit.
    std::vector<std::pair<std::size_t, double>> parts;

    std::optional<int> offset;
  };
} // namespace fracdeal::internal::front::csv
