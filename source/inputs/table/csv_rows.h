#pragma once

// The rows and cells of a CSV file whose separator is known, and how messages point at them.

#include "inputs/table/cell.h"
#include "inputs/text_file.h"

#include <algorithm>

namespace fracdeal::internal::front::csv
{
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
    static constexpr std::size_t none = std::string_view::npos;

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
        std::string_view cell;
        if (!read_quoted(cell))
          cell = read_plain();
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
    bool read_quoted(std::string_view &cell)
    {
      if (letter(at) != '"')
        return false;
      std::size_t close = text.find('"', at + 1);
      while (close != none && letter(close + 1) == '"')
        close = text.find('"', close + 2);
      if (close == none)
        return false;
      const std::size_t end = separator == ' ' ? close + 1 : after_padding(close + 1);
      if (!ends_cell(letter(end)) && letter(end) != '#')
        return false;
      const std::string_view inside = text.substr(at + 1, close - at - 1);
      line += std::count(inside.begin(), inside.end(), '\n');
      cell = without_blanks(inside);
      at = end;
      return true;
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
} // namespace fracdeal::internal::front::csv
