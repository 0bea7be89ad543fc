// A CSV library must be told the separator and where the data starts. This file finds both.

#include "inputs/table/csv.h"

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
      explicit Outline(const Row &row)
        : line(row.line)
        , text(row.text)
        , n_cells(row.fields.size())
        , first(read_cell(row.fields[0].text).kind)
      {
        for (const Field &field : row.fields)
        {
          const Kind kind = read_cell(field.text).kind;
          n_numbers += kind == Kind::number || kind == Kind::too_large ? 1 : 0;
          n_texts += kind == Kind::text ? 1 : 0;
        }
      }

      bool is_data() const { return n_cells >= 2 && n_numbers == n_cells; }

      bool is_header(const std::size_t n_columns) const
      {
        return n_cells >= n_columns && n_numbers == 0 && n_texts > 0 && first != Kind::date;
      }

      /// Whether it may be a row of data that is damaged.
      bool resembles_data(const std::size_t n_columns) const
      {
        if (n_numbers > 0)
          return first != Kind::text || n_cells == n_columns || 2 * n_numbers > n_cells;
        if (n_cells > 1)
          return n_texts == 0 || first == Kind::date;
        // A title may start with a digit, as "2024 inflow" does, but then it has a word.
        const auto letters = [](const unsigned char a, const unsigned char b)
        { return a >= 'A' && b >= 'A'; };
        return first == Kind::missing || first == Kind::foreign ||
               (text.find_first_of("0123456789") != none &&
                (first != Kind::text || text.find('"') != none) &&
                std::adjacent_find(text.begin(), text.end(), letters) == text.end());
      }

      unsigned int line;
      std::string_view text;
      std::size_t n_cells;
      Kind first;
      std::size_t n_numbers = 0;
      std::size_t n_texts = 0;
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
          const Outline &outline = rows.emplace_back(row);
          score[0] += outline.is_data() ? 1 : 0;
          score[1] += outline.n_cells > 1 && outline.n_texts < outline.n_cells ? 1 : 0;
          score[2] += outline.n_numbers;
        }
      }

      std::vector<Outline>::const_iterator first_data() const
      {
        return std::find_if(rows.begin(), rows.end(),
                            [](const Outline &row) { return row.is_data(); });
      }

      char separator;
      std::vector<Outline> rows;

      /// The rows of numbers decide. The others choose the best message for a file without any.
      std::array<std::size_t, 3> score = {};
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
        if (Sample sample(text, separator); sample.score[0] > 0)
          return sample;

      Sample best(text, ',');
      for (const char separator : {';', '\t', '|', ' '})
      {
        Sample sample(text, separator);
        if (sample.score[0] > best.score[0] || (best.score[0] == 0 && sample.score > best.score))
          best = std::move(sample);
        else if (separator == ' ' && best.separator == ',' && best.score[0] > 0)
          FRACDEAL_REQUIRE(sample.score[0] < best.score[0], ExcBadInput,
                           at_line(path, sample.first_data()->line), "in ",
                           in_quotes(sample.first_data()->text),
                           " either the blank or the comma may separate the columns. Separate "
                           "them with semicolons.");
      }
      return best;
    }
  } // namespace

  // A damaged row counts as data, so that it is refused and not skipped.
  Layout find_layout(const std::string_view text, const std::string &path)
  {
    const Sample sample = best_sample(text, path);
    const std::vector<Outline> &rows = sample.rows;
    std::size_t start = sample.first_data() - rows.begin();
    if (start == rows.size())
    {
      // No row is sound. The best of the others, and the last among equals, shows the layout.
      const auto merit = [](const Outline &row)
      { return std::pair(row.n_numbers, row.n_cells - row.n_texts); };
      const auto best =
        std::max_element(rows.rbegin(), rows.rend(),
                         [&](const Outline &a, const Outline &b) { return merit(a) < merit(b); });
      FRACDEAL_REQUIRE(!rows.empty() && best->n_texts < best->n_cells, ExcBadInput, path,
                       " has no rows of numbers",
                       rows.size() == sample_size ? " near its start" : "",
                       ". A table has a row for each point, such as '0.5, 1.25'.");
      start = rows.rend() - best - 1;
    }

    // The majority says how many columns there are, since the first row may be the faulty one.
    std::size_t n_columns = rows[start].n_cells;
    std::map<std::size_t, std::size_t> votes;
    for (const Outline &row : rows)
      if (row.is_data() && ++votes[row.n_cells] > votes[n_columns])
        n_columns = row.n_cells;

    // Above the header a line such as "Elevation, 42" is a title. Below it, it is not.
    bool above_header = false;
    for (std::size_t i = start; i-- > 0;)
    {
      const Outline &row = rows[i];
      if (above_header ? row.first == Kind::number && row.n_cells == n_columns &&
                           (sample.separator != ' ' || row.n_texts == 0)
                       : row.resembles_data(n_columns))
        start = i;
      above_header = above_header || row.is_header(n_columns);
    }
    return {sample.separator, rows[start].line, n_columns};
  }
} // namespace fracdeal::internal::front::csv
