#pragma once

#include "inputs/table/dates.h"

#include <functional>
#include <vector>

namespace fracdeal::internal::front::csv
{
  /// Collects the dates of a column. Only all of them together show which field is the day.
  class DateColumn
  {
  public:
    /// The stamp must have a day. `text` must outlive this.
    void add(const Stamp &stamp, std::string_view text, unsigned int line);

    /// The time of each row, in UTC if it has an offset. `preferred` settles an order that the
    /// dates leave open. Throws ExcBadInput, with `place` of a line in front, if nothing does.
    std::vector<double> finish(std::optional<DateOrder> preferred,
                               const std::function<std::string(unsigned int)> &place);

  private:
    /// Consecutive rows with the same day.
    struct Day
    {
      WrittenDay written;
      std::size_t first_row;
      std::string_view text;
      unsigned int line;
    };

    /// The days under one order, up to the first that does not exist.
    struct Reading
    {
      double span() const;

      DateOrder order;
      std::vector<double> midnights;
    };

    /// Whether some row follows its neighbour across midnight as closely as those around them do.
    bool runs_through_midnight(const Reading &reading) const;

    void keep_likely(std::vector<Reading> &readings, std::optional<DateOrder> preferred) const;

    std::vector<Day> days;

    /// For each row, since its midnight.
    std::vector<double> times;
  };
} // namespace fracdeal::internal::front::csv
