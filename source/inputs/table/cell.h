#pragma once

// What one cell of a table holds, as far as it can be told without the other cells.

#include "inputs/text.h"

namespace fracdeal::internal::front::csv
{
  constexpr std::size_t none = std::string_view::npos;

  inline bool is_digit(const char letter)
  {
    return letter >= '0' && letter <= '9';
  }

  inline bool is_letter(const char letter)
  {
    return (letter | ' ') >= 'a' && (letter | ' ') <= 'z';
  }

  inline bool has_digit(const std::string_view text)
  {
    return text.find_first_of("0123456789") != none;
  }

  inline std::size_t count_digits(const std::string_view text, const std::size_t from)
  {
    std::size_t end = from;
    while (end < text.size() && is_digit(text[end]))
      ++end;
    return end - from;
  }

  enum class Kind
  {
    number,
    missing,   ///< NA, NaN, inf, or an error of a spreadsheet such as #DIV/0!
    date,      ///< with or without a clock time
    clock,     ///< without a date
    too_large, ///< so that the difference of two numbers could overflow
    suffixed,  ///< a number with a unit or a percent sign
    foreign,   ///< a number with signs of an 8-bit encoding
    damaged,   ///< starts like a number
    text
  };

  struct Cell
  {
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

  /// Why a cell of this kind is no value and what to do, to follow its text in a message.
  const char *complaint(Kind kind);

  /// Whether it says that there is no value: by nothing, NA, dashes, or a flag such as Ice.
  bool is_gap(std::string_view text);

  /// Whether this is a spreadsheet's error, which starts with # as a comment does.
  bool is_spreadsheet_error(std::string_view text);

  /// Turns the typographic spaces, digits and signs of UTF-8 into those of ASCII.
  std::string with_plain_signs(std::string text);
} // namespace fracdeal::internal::front::csv
