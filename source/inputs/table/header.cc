#include "inputs/table/header.h"

namespace fracdeal::internal::front::csv
{
  namespace
  {
    /// A header in an 8-bit encoding cannot equal a name in UTF-8 but for its other letters.
    std::string ascii_part(const std::string_view text)
    {
      std::string part;
      for (const char letter : text)
        if ((letter & 0x80) == 0 || part.empty() || part.back() != '?')
          part += (letter & 0x80) == 0 ? letter : '?';
      return part;
    }

    /// 3 for the same name, 2 for the same but for letter case and spaces, and 1 for its first
    /// words, as Level is of "Level [m]".
    int likeness(const std::string_view name, const std::string &wanted)
    {
      if (name.empty() || wanted.empty())
        return 0;
      if (name == wanted)
        return 3;
      const bool is_comparable = is_utf8(name);
      const std::string whole =
        folded(replaced(is_comparable ? std::string(name) : ascii_part(name), "\"\"", "\""));
      const std::string part =
        folded(is_comparable ? with_plain_signs(wanted) : ascii_part(wanted));
      if (whole == part)
        return 2;
      return starts_with(whole, part) && !is_in_name(whole[part.size()]) &&
                 (whole[part.size()] & 0x80) == 0 && count_digits(part, 0) < part.size()
               ? 1
               : 0;
    }

    /// Between blanks, a unit in brackets belongs to the name before it.
    void join_units(Row &row)
    {
      std::vector<std::string_view> joined;
      for (const std::string_view cell : row.cells)
        if (!joined.empty() && (starts_with(cell, "[") || starts_with(cell, "(")))
          joined.back() = {
            joined.back().data(),
            static_cast<std::size_t>(cell.data() + cell.size() - joined.back().data())};
        else if (cell != "#" || !joined.empty() || row.cells.size() == 1)
          joined.push_back(cell);
      row.cells = std::move(joined);
    }

    /// Where a header may lack a name, from the right: at the clock time after a date and a blank,
    /// and at the row names of R. Between commas, a number's decimals could look like those.
    std::vector<std::ptrdiff_t> unnamed_columns(const Layout &layout)
    {
      const Row &first = layout.sample[0];
      std::vector<std::ptrdiff_t> columns;
      for (std::size_t k = 1; k < first.cells.size() && layout.separator == ' ' && columns.empty();
           ++k)
        if (read_cell(first[k]).kind == Kind::clock)
          columns.push_back(static_cast<std::ptrdiff_t>(k));
      const bool has_row_names =
        starts_with(first.text, "\"") || (first[0] == "1" && layout.separator != ',' &&
                                          read_cell(first[first.extent() - 1]).kind != Kind::text);
      if (has_row_names && count_digits(first[0], 0) == first[0].size())
        columns.push_back(0);
      return columns;
    }
  } // namespace

  std::string first_word(const std::string_view name)
  {
    return folded(name.substr(0, name.find_first_of(" \n([/_,.:-", 1)));
  }

  bool names_clock(const std::string &word)
  {
    return is_one_of(word, "time hour zeit uhrzeit stunde heure hora ora tijd");
  }

  Role role_of(const std::string_view name)
  {
    // A capital T is more often a temperature.
    const std::string word = first_word(name);
    if (names_clock(word) || (word == "t" && name[0] == 't') ||
        is_one_of(word, "elapsed date datum datetime timestamp temps tiempo year years day days "
                        "hours minute minutes second seconds"))
      return Role::time;
    if (is_one_of(word, "x y z easting northing"))
      return Role::axis;
    return name == "...1" || is_one_of(word, "# index unnamed record row id no nr line scan")
             ? Role::index
             : Role::unknown;
  }

  Header::Header(const Layout &layout, const std::string &wanted)
    : n_columns(layout.usual.cells.size())
  {
    const std::size_t extent = layout.usual.extent();
    std::size_t last_number = 0;
    for (std::size_t column = 0; column < extent; ++column)
      last_number = read_cell(layout.usual[column]).kind != Kind::text ? column : last_number;

    const std::vector<std::ptrdiff_t> unnamed = unnamed_columns(layout);
    const auto fits = [&](const Row &row)
    {
      return std::any_of(row.cells.begin(), row.cells.end(),
                         [&](const std::string_view name) { return likeness(name, wanted) > 0; });
    };
    const auto last_above =
      std::find_if(layout.above.rbegin(), layout.above.rend(),
                   [](const Row &row) { return row.text.find_first_not_of("# \t") != none; });
    for (const Row &above : layout.above)
    {
      for (const char *sign : {"LGR S/N", "Plot Title", "Serial_number", "TOA5", "agency_cd"})
        is_from_logger = is_from_logger || above.text.find(sign) != none;

      // Farther up than the rows of units go, a line is a title.
      if (&layout.above.back() - &above > 6)
        continue;

      // NumPy writes its header as a comment.
      Row row = above;
      const bool is_comment =
        starts_with(row[0], "#") && (row[0] != "#" || layout.separator == ' ');
      if (layout.separator == ' ')
        join_units(row);
      if (is_comment && starts_with(row[0], "#"))
        row.cells[0] = without_blanks(row[0].substr(1));
      if (const std::size_t n = row.extent(); n > 1 && n < extent && extent <= n + unnamed.size())
        for (std::size_t k = extent - n; k-- > 0;)
          row.cells.emplace(row.cells.begin() +
                            std::min(unnamed[k], row.cells.end() - row.cells.begin()));
      if (row.extent() > 1 && row.extent() <= last_number && fits(row))
        too_short = row;
      if ((layout.separator == ' ' ? row.extent() == extent : row.extent() > last_number) &&
          (!is_comment || (last_above != layout.above.rend() && &above == &*last_above)))
        rows.push_back(std::move(row));
    }

    // The names stand above their units, but below a title that has the wanted word.
    const auto merit = [&](const Row &row)
    {
      const bool has_argument =
        std::any_of(row.cells.begin(), row.cells.end(),
                    [](const std::string_view name) { return role_of(name) >= Role::time; });
      return std::tuple(fits(row), has_argument, row.n_filled() + 1 >= layout.usual.n_filled(),
                        fits(row) ? row.line : 0);
    };
    if (!rows.empty())
      names = *std::max_element(rows.begin(), rows.end(),
                                [&](const Row &a, const Row &b) { return merit(a) < merit(b); });
  }

  std::vector<std::size_t> Header::find(const std::string &wanted) const
  {
    std::vector<std::size_t> found;
    for (int least = 3; least > 0 && found.empty(); --least)
      for (std::size_t column = 0; column < names.cells.size(); ++column)
        if (likeness(names[column], wanted) == least)
          found.push_back(column);
    for (std::size_t column = 0; column < n_columns && found.empty(); ++column)
      if (wanted == std::to_string(column + 1))
        found.push_back(column);
    return found;
  }

  std::string Header::notes_on(const std::size_t column) const
  {
    std::string notes;
    for (const Row &row : rows)
      if (row.line >= names.line)
        notes.append(row[column]).append(" ");
    return notes;
  }

  std::string Header::label(const std::size_t column) const
  {
    return names[column].empty() ? message("column ", column + 1) : in_quotes(names[column]);
  }
} // namespace fracdeal::internal::front::csv
