// A CSV library must be told the separator and where the data starts. This file finds both.

#include "inputs/table/layout.h"

#include <map>

namespace fracdeal::internal::front::csv
{
  namespace
  {
    /// So many rows decide on the separator and the header.
    constexpr std::size_t sample_size = 2000;

    /// What tells a row of data from a title or a header.
    struct Outline
    {
      Outline(const Row &given, const char separator)
        : row(given)
      {
        for (std::size_t column = 0; column < row.cells.size(); ++column)
        {
          if (row[column].empty())
            continue;
          Kind kind = read_cell(row[column]).kind;
          kind = kind == Kind::too_large ? Kind::number : kind;
          first = n_cells++ == 0 ? kind : first;
          n_numbers += kind == Kind::number ? 1 : 0;
          n_times += kind == Kind::date || kind == Kind::clock ? 1 : 0;
          n_missing += kind == Kind::missing ? 1 : 0;
          n_texts += kind == Kind::text ? 1 : 0;
          if (key.first == none && n_numbers + n_times > 0)
            key = {column, kind};
          is_miscut = is_miscut || (separator == ' ' && kind != Kind::number &&
                                    row[column].find_first_of(",;|") != none);
        }
      }

      /// It has an argument and a value, or says that it has none. Labels and notes may stand
      /// beside them.
      bool is_data() const
      {
        return n_numbers + n_times > 0 && n_numbers + n_missing > 0 &&
               n_numbers + n_times + n_missing > 1 && !is_miscut;
      }

      bool is_pure() const { return is_data() && n_numbers + n_times == n_cells; }

      /// R leaves out the name of its first column.
      bool is_header(const Outline &usual) const
      {
        return row.extent() + (usual.n_cells > 2 ? 1 : 0) >= usual.n_cells && n_texts > 0 &&
               n_numbers + n_times == 0;
      }

      /// Whether it may be a row of data that is damaged.
      bool resembles_data(const Outline &usual) const
      {
        // Some loggers say how many rows follow.
        if (n_cells == 1 && first == Kind::number && usual.key.second == Kind::date)
          return false;
        if (n_numbers + n_times > 0)
          return first != Kind::text || n_cells == usual.n_cells || 2 * n_numbers > n_cells ||
                 key == usual.key;
        if (n_cells > 1)
          return n_texts == 0;
        // A title may start with a digit, as "2024 inflow" does, but then it has a word.
        const auto letters = [](const unsigned char a, const unsigned char b)
        { return a >= 'A' && b >= 'A'; };
        const std::string_view text = row.text;
        return first == Kind::missing || first == Kind::foreign ||
               (has_digit(text) && (first != Kind::text || text.find('"') != none) &&
                std::adjacent_find(text.begin(), text.end(), letters) == text.end());
      }

      Row row;
      Kind first = Kind::text;

      /// The column and the kind of its first number or time.
      std::pair<std::size_t, Kind> key = {none, Kind::text};

      std::size_t n_cells = 0;
      std::size_t n_numbers = 0;
      std::size_t n_times = 0;
      std::size_t n_missing = 0;
      std::size_t n_texts = 0;

      /// Whether blanks have cut it, though it has other separators.
      bool is_miscut = false;
    };

    /// The start of the file, as one separator cuts it.
    struct Sample
    {
      Sample(const std::string_view text, const char separator)
        : separator(separator)
      {
        RowScanner scanner(text, separator);
        for (Row row; rows.size() < sample_size && scanner.next(row);)
        {
          const Outline &outline = rows.emplace_back(row, separator);
          n_data += outline.is_data() ? 1 : 0;
          n_pure += outline.is_pure() ? 1 : 0;
          remains.first +=
            outline.n_cells > 1 && !outline.is_miscut && outline.n_texts < outline.n_cells ? 1 : 0;
          remains.second += outline.is_miscut ? 0 : outline.n_numbers + outline.n_times;
        }
      }

      /// The first row of the most frequent shape. If no row is sound, the best of the others.
      std::size_t usual() const
      {
        const auto shape = [](const Outline &row) { return std::pair(row.key, row.n_cells); };
        std::map<decltype(shape(rows[0])), std::size_t> votes;
        for (const Outline &row : rows)
          votes[shape(row)] += row.is_data() ? 1 : 0;
        const auto merit = [&](const Outline &row)
        {
          return std::tuple(row.is_data() ? votes[shape(row)] : 0, row.first != Kind::text,
                            n_data > 0 ? 0 : row.n_numbers + row.n_times,
                            n_data > 0 ? 0 : row.n_cells - row.n_texts);
        };
        const Outline &last = *std::max_element(rows.rbegin(), rows.rend(),
                                                [&](const Outline &a, const Outline &b)
                                                { return merit(a) < merit(b); });
        return std::find_if(rows.begin(), rows.end(),
                            [&](const Outline &row) {
                              return n_data > 0 ? row.is_data() && shape(row) == shape(last)
                                                : &row == &last;
                            }) -
               rows.begin();
      }

      char separator;
      std::vector<Outline> rows;
      std::size_t n_data = 0;
      std::size_t n_pure = 0;

      /// These choose the best message for a file without any data.
      std::pair<std::size_t, std::size_t> remains = {};
    };

    /// The separator that Excel's first line "sep=;" names, or 0.
    char declared_separator(std::string_view text)
    {
      if (text.substr(0, 1) == "\"")
        text.remove_prefix(1);
      const bool declared = text.size() > 4 && folded(text.substr(0, 4)) == "sep=";
      return declared && text[4] != '\n' ? text[4] : '\0';
    }

    Sample best_sample(const std::string_view text, const std::string &path)
    {
      if (const char separator = declared_separator(text))
        if (Sample sample(text, separator); sample.n_data > 0)
          return sample;

      // Commas and blanks also stand within cells, so the others win a tie.
      Sample best(text, ',');
      for (const char separator : {';', '\t', '|', ' '})
      {
        Sample sample(text, separator);
        const bool has_more = sample.n_data >= best.n_data;
        if (best.n_data == 0 ? sample.n_data > 0 || sample.remains > best.remains
            : separator == ' '
              ? (has_more && sample.n_pure > best.n_pure) || sample.n_data > 2 * best.n_data
              : has_more && (best.separator == ',' || sample.n_data > best.n_data))
          best = std::move(sample);
        else if (separator == ' ' && best.separator == ',' && best.n_pure > 0)
          FRACDEAL_REQUIRE(sample.n_pure < best.n_pure, ExcBadInput,
                           at_line(path, sample.rows[sample.usual()].row.line), "in ",
                           in_quotes(sample.rows[sample.usual()].row.text),
                           " either the blank or the comma may separate the columns. Separate "
                           "them with semicolons.");
      }
      return best;
    }

    /// As "5s 15s 20d 14n": below its header, the RDB format gives each column's width and type.
    bool gives_widths(const Row &row)
    {
      return std::all_of(row.cells.begin(), row.cells.end(),
                         [](const std::string_view cell)
                         {
                           return cell.empty() ||
                                  (count_digits(cell, 0) + 1 == cell.size() &&
                                   is_one_of(upper_case(cell).substr(cell.size() - 1), "S D N"));
                         });
    }

    /// Whether this is a header though it has numbers: those of wells or depths, or the 0, 1, ...
    /// of pandas.
    bool has_numbers_as_names(const std::vector<Outline> &rows,
                              const std::size_t i,
                              const Outline &usual,
                              const std::string &wanted)
    {
      const Row &row = rows[i].row;
      if (has_digit(row[usual.key.first]) || row.extent() < std::max<std::size_t>(usual.n_cells, 2))
        return false;
      if (!wanted.empty() && std::count(row.cells.begin(), row.cells.end(), wanted) > 0)
        return true;
      bool counts = row[0].empty() && row.extent() == usual.row.extent();
      for (std::size_t column = 1; column < row.cells.size(); ++column)
        counts = counts && row[column] == std::to_string(column - 1);
      const bool has_dates = usual.n_times > 0 && rows[i].n_times == 0 && rows[i].n_texts > 0;
      return (counts || has_dates) && (i == 0 || !rows[i - 1].is_header(usual));
    }

    /// A damaged row counts as data, so that it is refused or reported, and not passed over.
    std::size_t start_of_data(const Sample &sample, std::size_t start, const std::string &wanted)
    {
      const std::vector<Outline> &rows = sample.rows;
      const Outline &usual = rows[start];
      const bool has_blanks = sample.separator == ' ';

      // Above the header a line such as "Elevation, 42" is a title. Below it, it is not.
      bool above_header = false;
      for (std::size_t i = start; i-- > 0;)
      {
        const Outline &row = rows[i];
        const bool is_header =
          row.is_header(usual) || has_numbers_as_names(rows, i, usual, wanted) ||
          (usual.n_cells > 2 && i > 0 && rows[i - 1].is_header(usual) && gives_widths(row.row));
        const bool is_alike = row.key == usual.key &&
                              (row.is_data() || row.n_cells == usual.n_cells) &&
                              row.n_texts <= usual.n_texts + (has_blanks ? 0 : 1);
        const bool is_data = !is_header && (above_header ? is_alike : row.resembles_data(usual));
        start = is_data ? i : start;
        above_header = !is_data && (above_header || is_header);
      }
      return start;
    }
  } // namespace

  Layout::Layout(const std::string_view text, const std::string &path, const std::string &wanted)
  {
    const Sample best = best_sample(text, path);
    const std::vector<Outline> &rows = best.rows;
    const std::size_t k = rows.empty() ? 0 : best.usual();
    FRACDEAL_REQUIRE(!rows.empty() && rows[k].n_texts < rows[k].n_cells, ExcBadInput, path,
                     " has no rows of numbers", rows.size() == sample_size ? " near its start" : "",
                     ". A table has a row for each point, such as '0.5, 1.25'.");
    separator = best.separator;
    usual = rows[k].row;
    const std::size_t start = start_of_data(best, k, wanted);
    RowScanner scanner(text.substr(0, rows[start].row.text.data() - text.data()), separator, none);
    for (Row row; above.size() < 100 * sample_size && scanner.next(row);)
      above.push_back(row);

    may_align =
      separator == '\t' &&
      std::all_of(rows.begin() + static_cast<std::ptrdiff_t>(start > 0 ? start - 1 : 0), rows.end(),
                  [&](const Outline &row) { return row.n_cells <= rows[k].n_cells; });
    counts_cells = separator == ' ';
    for (Row &row : above)
      align(row);
    for (std::size_t i = start; i < rows.size(); ++i)
      counts_cells = align(sample.emplace_back(rows[i].row)) || counts_cells;
  }

  bool Layout::align(Row &row) const
  {
    if (!may_align || row.cells.size() == usual.cells.size() || row.n_filled() != usual.n_filled())
      return false;
    std::vector<std::string_view> cells = usual.cells;
    std::size_t next = 0;
    bool has_moved = false;
    for (std::size_t column = 0; column < cells.size(); ++column)
      if (!cells[column].empty())
      {
        while (row[next].empty())
          ++next;
        has_moved = has_moved || next != column;
        cells[column] = row[next++];
      }
    row.cells = std::move(cells);
    return has_moved;
  }
} // namespace fracdeal::internal::front::csv
