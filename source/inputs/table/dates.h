#pragma once

// Dates and clock times as people and loggers write them. All times are in microseconds, since 1970
// for a date. A double holds those exactly over centuries.

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace fracdeal::internal::front
{
  constexpr double microseconds_per_minute = 60e6;
  constexpr double microseconds_per_day = 1440 * microseconds_per_minute;

  enum class DateOrder
  {
    day_first,
    month_first,
    year_first
  };

  /// A day as it is written. 01/02/03 alone does not tell which that is.
  struct WrittenDay
  {
    /// Its midnight, if there is such a day. The order counts only where the spelling leaves it
    /// open.
    std::optional<double> midnight(DateOrder order) const;

    bool operator==(const WrittenDay &other) const;

    std::array<int, 3> fields = {};

    /// Which field has four digits, and which is the name of a month, or -1.
    int year_at = -1;
    int month_at = -1;

    /// What follows the first field.
    char mark = 0;
  };

  /// A day, a clock time, or both.
  struct Stamp
  {
    std::optional<WrittenDay> day;
    std::optional<double> clock;
    bool has_seconds = false;

    /// As in "2 days 08:00:00", whose days are part of the clock time.
    bool is_duration = false;

    /// From UTC, in minutes.
    std::optional<int> offset;
    bool has_unknown_zone = false;
  };

  /// Nothing unless the whole text is one.
  std::optional<Stamp> read_stamp(std::string_view text);

  /// The offset that a header names, as in "Date Time, GMT+02:00" or "Time (EST)".
  std::optional<int> offset_named_in(std::string_view header);

  /// As "2024-03-01 08:00:00" on the clock of that offset, which is appended. Empty beyond the year
  /// 9999.
  std::string write_date(double time, std::optional<int> offset, bool with_milliseconds = false);

  /// Whether clocks may have been set back for the winter at this local time.
  bool may_end_summer_time(double time);

  /// Takes one of the choices of Time/Unit. It is 0 for none.
  double microseconds_in(const std::string &unit);
} // namespace fracdeal::internal::front
