#pragma once

#include <string>
#include <string_view>

namespace fracdeal::internal::front
{
  /// What one cell of a table holds, as far as it can be told without the other cells.
  struct Cell
  {
    enum class Kind
    {
      number,
      missing,   ///< NA, NaN, inf, or an error of a spreadsheet such as #DIV/0!
      date,      ///< or a clock time
      too_large, ///< so that the difference of two numbers could overflow
      suffixed,  ///< a number with a unit or a percent sign
      foreign,   ///< a number with signs of an 8-bit encoding
      damaged,   ///< starts like a number
      text
    };

    Kind kind = Kind::text;
    double value = 0;

    /// The point or comma that `value` takes for the decimal mark, or 0.
    char decimal_mark = 0;

    /// What stands between the thousands, or 0.
    char group_mark = 0;

    /// As in 1,234: the decimal mark might as well separate thousands.
    bool ambiguous = false;
  };

  /// Takes the text without its quotes and the blanks around it.
  Cell read_cell(std::string_view text);

  /// Why a cell of this kind is refused and what to do, to follow its text in a message.
  const char *complaint(Cell::Kind kind);

  /// Whether this is a spreadsheet's error, which starts with # as a comment does.
  bool is_spreadsheet_error(std::string_view text);

  /// Turns the typographic spaces, digits and signs of UTF-8 into those of ASCII.
  std::string with_plain_signs(std::string text);
} // namespace fracdeal::internal::front
