#pragma once

#include "inputs/table/layout.h"

namespace fracdeal::internal::front::csv
{
  /// What a column's name says of it, by its first word.
  enum class Role
  {
    unknown,
    index,
    time,
    axis
  };

  Role role_of(std::string_view name);

  /// Whether this first word is one for the time of day.
  bool names_clock(const std::string &word);

  /// Its first word, in lower case.
  std::string first_word(std::string_view name);

  /// The rows above the data that have a cell for each column.
  class Header
  {
  public:
    /// `wanted` helps to tell the names from a title or the units, unless it is empty.
    Header(const Layout &layout, const std::string &wanted);

    /// The columns that a user's name fits best: by their whole name, by its start, or else by
    /// their number from 1.
    std::vector<std::size_t> find(const std::string &wanted) const;

    /// All that the rows say above a column, as its name and its unit.
    std::string notes_on(std::size_t column) const;

    /// For messages: the name in quotes, or as "column 3".
    std::string label(std::size_t column) const;

    /// The names. It has no cells if there are none.
    Row names;

    std::vector<Row> rows;

    /// One that has the wanted name, but fewer cells than the rows have numbers.
    Row too_short;

    /// Whether a logger has written the file. Those do not separate thousands.
    bool is_from_logger = false;

  private:
    std::size_t n_columns;
  };
} // namespace fracdeal::internal::front::csv
