#pragma once

// Cuts the text of a table into rows and cells.

#include "base/require.h"
#include "inputs/table/cell.h"

#include <algorithm>

namespace fracdeal::internal::front::csv
{
  inline std::string at_line(const std::string &path, const unsigned int line)
  {
    return path + ", line " + std::to_string(line) + ": ";
  }

  struct Row
  {
    /// Beyond the row's end a cell is empty.
    std::string_view operator[](const std::size_t column) const
    {
      return column < cells.size() ? cells[column] : std::string_view();
    }

    std::size_t n_filled() const
    {
      return cells.size() - std::count(cells.begin(), cells.end(), std::string_view());
    }

    /// The columns up to the last that is not empty.
    std::size_t extent() const
    {
      std::size_t n = cells.size();
      while (n > 0 && cells[n - 1].empty())
        --n;
      return n;
    }

    unsigned int line = 0;
    std::string_view text;

    /// Without their quotes and the blanks around them.
    std::vector<std::string_view> cells;
  };

  /// The separator ' ' means runs of blanks and tabs.
  class RowScanner
  {
  public:
    /// A # starts a comment in a row's first cell, and from the column `comments_from` on. If that
    /// is `none`, it never does.
    RowScanner(const std::string_view text,
               const char separator,
               const std::size_t comments_from = 0)
      : text(text)
      , separator(separator)
      , comments_from(comments_from)
    {
    }

    /// Passes over comments and empty rows. False at the end of the text.
    bool next(Row &row)
    {
      for (is_filled = false; !is_filled && at < text.size(); ++at, ++line)
      {
        const std::size_t begin = at;
        row.line = line;
        read_cells(row.cells);
        row.text = text.substr(begin, at - begin);
      }
      return is_filled;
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

    void read_cells(std::vector<std::string_view> &cells)
    {
      // A file that is one endless row must not fill the memory.
      constexpr std::size_t max_cells = 5000;
      for (cells.clear();; ++at)
      {
        at = after_padding(at);
        if (separator == ' ' && letter(at) == '\n')
          return;
        has_comments = comments_from != none && (!is_filled || cells.size() >= comments_from);
        const std::string_view cell = letter(at) == '"' ? read_quoted() : read_plain();
        const bool is_comment = has_comments && starts_comment(cell);
        if (!is_comment && cells.size() < max_cells)
        {
          cells.push_back(cell);
          is_filled = is_filled || !cell.empty();
        }
        if (is_comment || letter(at) == '#')
          at = std::min(text.find('\n', at), text.size());
        if (letter(at) == '\n')
          return;
      }
    }

    /// Stops at the end of the cell, or at a comment after it. "Well #2" has none.
    std::string_view read_plain()
    {
      const std::size_t begin = at;
      for (char c = letter(at); !ends_cell(c); c = letter(++at))
        if (c == '#' && has_comments && at > begin && is_padding(text[at - 1]) &&
            !(is_letter(text[begin]) && is_digit(letter(at + 1))))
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

    /// Spreadsheets also write # for errors, and #### for a number wider than its column. Loggers
    /// write it as the name of their counter.
    bool starts_comment(const std::string_view cell) const
    {
      if (cell.empty() || cell[0] != '#' || is_spreadsheet_error(cell))
        return false;
      if (separator == ' ' || letter(at) != separator || cell.find_first_not_of('#') != none)
        return true;
      const char next = letter(letter(at + 1) == '"' ? at + 2 : at + 1);
      return cell.size() == 1 ? is_filled || !is_letter(next)
                              : cell.size() == 2 || !(is_digit(next) || next == '-');
    }

    std::string_view text;
    char separator;
    std::size_t comments_from;
    std::size_t at = 0;
    unsigned int line = 1;

    /// Of the current row, and of the current cell.
    bool is_filled = false;
    bool has_comments = true;
  };
} // namespace fracdeal::internal::front::csv
