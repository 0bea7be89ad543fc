#pragma once

#include <string>
#include <string_view>

namespace fracdeal::app::csv
{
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
} // namespace fracdeal::app::csv
