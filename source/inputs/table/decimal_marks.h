#pragma once

#include "inputs/table/csv_file.h"
#include "inputs/table/rows.h"

#include <cmath>

namespace fracdeal::internal::front::csv
{
  /// Settles from the whole file whether 1,234 and 1.234 are near one or above a thousand.
  class DecimalMarks
  {
  public:
    void note(const Cell &cell,
              const std::string_view text,
              const unsigned int line,
              const std::size_t row,
              const std::size_t column)
    {
      Column &seen = columns[column];
      if (cell.ambiguous)
      {
        const bool comma = cell.decimal_mark == ',';
        seen.first_ambiguous[comma].keep(text, line);
        seen.ambiguous_rows[comma].push_back(static_cast<unsigned int>(row));
      }
      else if (cell.group_mark == '.' || cell.group_mark == ',')
      {
        has_groups = true;
        proof[cell.group_mark == '.'].keep(text, line);
      }
      else
      {
        if (cell.decimal_mark != 0)
          proof[cell.decimal_mark == ','].keep(text, line);
        if (cell.decimal_mark != 0 || std::abs(cell.value) >= 1000)
          seen.only_small_integers = false;
      }
    }

    /// Corrects the numbers whose mark is no decimal one. Without proof in these columns, the marks
    /// in `presumed` are decimal.
    void settle(CsvFile &file, const std::string &presumed) const
    {
      const bool comma_is_later = proof[1].line > proof[0].line;
      const Example &earlier = proof[!comma_is_later];
      const Example &later = proof[comma_is_later];
      FRACDEAL_REQUIRE(earlier.line == 0, ExcBadInput, at_line(file.path, later.line),
                       in_quotes(later.text), " and ", in_quotes(earlier.text), " on line ",
                       earlier.line,
                       " need different decimal marks. Use the point or the comma throughout.");

      for (const bool comma : {true, false})
        for (std::size_t column = 0; column < file.columns.size(); ++column)
        {
          const Column &seen = columns[column];
          const Example &example = seen.first_ambiguous[comma];
          const bool is_presumed = later.line == 0 && presumed.find(comma ? ',' : '.') != none;
          if (example.line == 0 || proof[comma].line != 0 || is_presumed)
            continue;

          const std::string text(example.text);
          const std::string whole = replaced(text, comma ? "," : ".", "");
          FRACDEAL_REQUIRE(
            later.line != 0, ExcBadInput, at_line(file.path, example.line), in_quotes(text),
            " may have a decimal mark or a thousands separator, and ",
            "no other number of the table tells which. Write ", text, "0 for the first, or ", whole,
            " and all others without separators for the second.");
          // Among 0.5 and 2.75, a lone 1,250 is as likely a slip of the finger.
          FRACDEAL_REQUIRE(has_groups ||
                             (seen.only_small_integers && seen.first_ambiguous[!comma].line == 0),
                           ExcBadInput, at_line(file.path, example.line), in_quotes(text),
                           " has a thousands separator, or another decimal mark than ",
                           in_quotes(later.text), " on line ", later.line, ". Write ", whole,
                           " or ", replaced(text, comma ? "," : ".", comma ? "." : ","), ".");
          for (const unsigned int row : seen.ambiguous_rows[comma])
            file.columns[column][row] = std::round(1000 * file.columns[column][row]);
        }
    }

  private:
    /// The first cell of some sort. Its line is 0 while there is none.
    struct Example
    {
      void keep(const std::string_view cell, const unsigned int its_line)
      {
        if (line == 0)
          *this = {cell, its_line};
      }

      std::string_view text;
      unsigned int line = 0;
    };

    // Each pair has the point first and the comma second.
    struct Column
    {
      std::array<Example, 2> first_ambiguous;
      std::array<std::vector<unsigned int>, 2> ambiguous_rows;
      bool only_small_integers = true;
    };

    std::array<Column, 4> columns;
    std::array<Example, 2> proof; ///< that this is the decimal mark
    bool has_groups = false;      ///< as 1,234.5 and 1.234.567 prove
  };
} // namespace fracdeal::internal::front::csv
