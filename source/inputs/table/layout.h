#pragma once

#include "inputs/table/rows.h"

namespace fracdeal::internal::front::csv
{
  /// How the text of a table is cut, and where its data starts. The rows refer to that text.
  struct Layout
  {
    /// Finds it from the start of the text. `wanted` is the name of a column, which may look like a
    /// number, or is empty. Throws ExcBadInput with the path if there are no rows of numbers, or
    /// two ways to cut them.
    Layout(std::string_view text, const std::string &path, const std::string &wanted);

    /// People align columns with as many tabs as it takes, whereas spreadsheets give all rows one
    /// width. This moves the cells of such a row to the columns of the usual one, if it has as
    /// many, and says whether it has.
    bool align(Row &row) const;

    char separator = ',';

    /// Titles, headers and comments, in which # is a letter.
    std::vector<Row> above;

    /// The first rows of the data, aligned, and one of them that is like most.
    std::vector<Row> sample;
    Row usual;

    /// Whether a row with fewer cells than the usual one leaves open which of them it lacks.
    bool counts_cells = false;

  private:
    bool may_align = false;
  };
} // namespace fracdeal::internal::front::csv
