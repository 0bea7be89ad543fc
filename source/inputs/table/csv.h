#pragma once

// The stages of reading a CSV file: its layout, its rows, their cells, and the columns of numbers.

#include "base/require.h"
#include "inputs/text.h"

#include <algorithm>

namespace fracdeal::internal::front::csv
{
  constexpr std::size_t none = std::string_view::npos;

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

  /// What one cell of a table holds, as far as it can be told without the other cells.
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

  /// Why a cell of this kind is refused and what to do, to follow its text in a message.
  const char *complaint(Kind kind);

  /// Whether this is a spreadsheet's error, which starts with # as a comment does.
  bool is_spreadsheet_error(std::string_view text);

  /// Turns the typographic spaces, digits and signs of UTF-8 into those of ASCII.
  std::string with_plain_signs(std::string text);

  inline std::string at_line(const std::string &path, const unsigned int line)
  {
    return path + ", line " + std::to_string(line) + ": ";
  }

  struct Layout
  {
    char separator;

    /// Where the data starts, below any titles and headers.
    unsigned int first_line;
    std::size_t n_columns;
  };

  /// Finds it from the start of the text. Throws ExcBadInput with the path if there are no rows of
  /// numbers, or two ways to cut them.
  Layout find_layout(std::string_view text, const std::string &path);

  /// A cell that is not empty, and its column in the file, from 1.
  struct Field
  {
    std::string_view text;
    std::size_t column;
  };

  struct Row
  {
    unsigned int line = 0;
    std::string_view text;
    std::vector<Field> fields;
    std::size_t width = 0; ///< counts the empty cells too
  };

  /// Cuts a text into rows and cells. The separator ' ' means runs of blanks and tabs.
  class RowScanner
  {
  public:
    RowScanner(const std::string_view text, const char separator)
      : text(text)
      , separator(separator)
    {
    }

    /// Passes over comments and empty rows. False at the end of the text.
    bool next(Row &row)
    {
      row.fields.clear();
      while (row.fields.empty() && at < text.size())
      {
        const std::size_t begin = at;
        row.line = line;
        read_cells(row);
        row.text = text.substr(begin, at - begin);
        ++at;
        ++line;
      }
      return !row.fields.empty();
    }

  private:
    static bool is_padding(const char letter) { return letter == ' ' || letter == '\t'; }

    char letter(const std::size_t i) const { return i < text.size() ? text[i] : '\n'; }

    bool ends_cell(const char c) const
    {
      return c == separator || c == '\n' || (separator == ' ' && c == '\t');
    }

    std::size_t after_padding(std::size_t i) const
    {
      while (is_padding(letter(i)) && (letter(i) != separator || separator == ' '))
        ++i;
      return i;
    }

    void read_cells(Row &row)
    {
      // A file that is one endless row must not fill the memory.
      constexpr std::size_t max_fields = 1000;
      for (row.width = 1;; ++row.width, ++at)
      {
        at = after_padding(at);
        const std::string_view cell = letter(at) == '"' ? read_quoted() : read_plain();
        const bool is_comment = starts_comment(cell);
        if (!is_comment && !cell.empty() && row.fields.size() < max_fields)
          row.fields.push_back({cell, row.width});
        if (is_comment || letter(at) == '#')
          at = std::min(text.find('\n', at), text.size());
        if (letter(at) == '\n')
          return;
      }
    }

    /// Stops at the end of the cell, or at a comment after it.
    std::string_view read_plain()
    {
      const std::size_t begin = at;
      for (char c = letter(at); !ends_cell(c); c = letter(++at))
        if (c == '#' && at > begin && is_padding(text[at - 1]))
          break;
      return without_blanks(text.substr(begin, at - begin));
    }

    /// A quote that is not closed at the end of a cell counts as a letter, so that a stray one
    /// in a title cannot swallow rows.
    std::string_view read_quoted()
    {
      std::size_t close = text.find('"', at + 1);
      while (close != none && letter(close + 1) == '"')
        close = text.find('"', close + 2);
      if (close == none)
        return read_plain();
      const std::size_t end = separator == ' ' ? close + 1 : after_padding(close + 1);
      if (!ends_cell(letter(end)) && letter(end) != '#')
        return read_plain();
      const std::string_view inside = text.substr(at + 1, close - at - 1);
      line += std::count(inside.begin(), inside.end(), '\n');
      at = end;
      return without_blanks(inside);
    }

    /// Spreadsheets also write # for errors, and #### for a number wider than its column.
    bool starts_comment(const std::string_view cell) const
    {
      if (cell.empty() || cell[0] != '#' || is_spreadsheet_error(cell))
        return false;
      const bool overflowed = cell.size() > 2 && cell.find_first_not_of('#') == none &&
                              separator != ' ' && letter(at) == separator &&
                              std::string_view("\"-0123456789").find(letter(at + 1)) != none;
      return !overflowed;
    }

    std::string_view text;
    char separator;
    std::size_t at = 0;
    unsigned int line = 1;
  };

  /// The numbers of a CSV file: at least one row, with two to four columns.
  struct CsvFile
  {
    std::string path;
    std::vector<std::vector<double>> columns;

    /// The line on which each row starts, from 1.
    std::vector<unsigned int> lines;

    /// The start of a message about a row.
    std::string where(const std::size_t row) const { return at_line(path, lines[row]); }
  };

  /// Finds the encoding, the separator, the header and the decimal mark. Throws ExcBadInput for
  /// whatever is damaged or has two readings.
  CsvFile read_csv(const std::string &path);
} // namespace fracdeal::internal::front::csv
