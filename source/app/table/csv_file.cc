// A CSV library would do only the work of Scanner, and must be told the separator and where the
// data starts. Finding those, and refusing what has two readings, is most of this file.

#include "app/table/csv_file.h"

#include "app/table/cell.h"
#include "app/text_file.h"
#include "base/require.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string_view>

namespace fracdeal::app
{
  namespace
  {
    using Kind = Cell::Kind;
    constexpr std::size_t none = std::string_view::npos;
    constexpr std::size_t size_limit = 500'000'000;
    constexpr std::size_t max_columns = 4;

    /// So many rows decide on the separator and the header.
    constexpr std::size_t sample_size = 2000;

    std::string at_line(const std::string &path, const unsigned int line)
    {
      return path + ", line " + std::to_string(line) + ": ";
    }

    /// In quotes, and cut short between characters.
    std::string shown(const std::string_view text)
    {
      std::size_t end = std::min<std::size_t>(text.size(), 60);
      while (end < text.size() && (text[end] & 0xC0) == 0x80)
        ++end;
      return in_quotes(std::string(text.substr(0, end)) + (end < text.size() ? "..." : ""));
    }

    bool is_blank(const char letter)
    {
      return letter == ' ' || letter == '\t';
    }

    std::string_view without_blanks(std::string_view text)
    {
      while (!text.empty() && (is_blank(text.front()) || text.front() == '\n'))
        text.remove_prefix(1);
      while (!text.empty() && (is_blank(text.back()) || text.back() == '\n'))
        text.remove_suffix(1);
      return text;
    }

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
    class Scanner
    {
    public:
      Scanner(const std::string_view text, const char separator)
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
      char letter(const std::size_t i) const { return i < text.size() ? text[i] : '\n'; }

      bool ends_cell(const char c) const
      {
        return c == separator || c == '\n' || (separator == ' ' && c == '\t');
      }

      std::size_t after_padding(std::size_t i) const
      {
        while (is_blank(letter(i)) && (letter(i) != separator || separator == ' '))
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
          if (starts_comment(cell))
            at = std::min(text.find('\n', at), text.size());
          else if (!cell.empty() && row.fields.size() < max_fields)
            row.fields.push_back({cell, row.width});
          if (letter(at) == '#')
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
          if (c == '#' && at > begin && is_blank(text[at - 1]))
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
        return first == Kind::missing ||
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
        Scanner scanner(text, separator);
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
      const bool declared = text.size() > 4 && folded(std::string(text.substr(0, 4))) == "sep=";
      return declared && text[4] != '\n' ? text[4] : '\0';
    }

    Sample best_sample(const std::string_view text, const std::string &path)
    {
      if (const char separator = declared_separator(text))
        if (Sample sample(text, separator); sample.score[0] > 0)
          return sample;

      const Sample commas(text, ',');
      Sample best = commas;
      for (const char separator : {';', '\t', '|', ' '})
      {
        Sample sample(text, separator);
        if (sample.score[0] > best.score[0] || (best.score[0] == 0 && sample.score > best.score))
          best = std::move(sample);
        else if (separator == ' ' && best.separator == ',' && best.score[0] > 0)
          FRACDEAL_REQUIRE(sample.score[0] < best.score[0], ExcBadInput,
                           at_line(path, sample.first_data()->line), "in ",
                           shown(sample.first_data()->text),
                           " either the blank or the comma may separate the columns. Separate "
                           "them with semicolons.");
      }
      return best;
    }

    struct Start
    {
      unsigned int line;
      std::size_t n_columns;
    };

    /// Where the data starts. A damaged row counts as data, so that it is refused and not skipped.
    Start find_start(const Sample &sample, const std::string &path)
    {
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
      return {rows[start].line, n_columns};
    }

    /// Settles from the whole file whether 1,234 and 1.234 are near one or above a thousand.
    class DecimalMarks
    {
    public:
      void note(const Cell &cell,
                const std::string_view text,
                const unsigned int line,
                const std::size_t row,
                const std::size_t column)
      {
        Column &seen = columns[column];
        if (cell.ambiguous)
        {
          const bool comma = cell.decimal_mark == ',';
          seen.first_ambiguous[comma].keep(text, line);
          seen.ambiguous_rows[comma].push_back(static_cast<unsigned int>(row));
        }
        else if (cell.group_mark == '.' || cell.group_mark == ',')
        {
          has_groups = true;
          proof[cell.group_mark == '.'].keep(text, line);
        }
        else
        {
          if (cell.decimal_mark != 0)
            proof[cell.decimal_mark == ','].keep(text, line);
          if (cell.decimal_mark != 0 || std::abs(cell.value) >= 1000)
            seen.only_small_integers = false;
        }
      }

      void settle(CsvFile &file, const char separator) const
      {
        const bool comma_is_later = proof[1].line > proof[0].line;
        const Example &earlier = proof[!comma_is_later];
        const Example &later = proof[comma_is_later];
        FRACDEAL_REQUIRE(earlier.line == 0, ExcBadInput, at_line(file.path, later.line),
                         shown(later.text), " and ", shown(earlier.text), " on line ", earlier.line,
                         " need different decimal marks. Use the point or the comma throughout.");

        for (const bool comma : {true, false})
          for (std::size_t column = 0; column < file.columns.size(); ++column)
          {
            const Column &seen = columns[column];
            const Example &example = seen.first_ambiguous[comma];
            const bool plain_csv = later.line == 0 && separator == ',' && !comma;
            if (example.line == 0 || proof[comma].line != 0 || plain_csv)
              continue;

            const std::string text(example.text);
            const std::string whole = replaced(text, comma ? "," : ".", "");
            FRACDEAL_REQUIRE(later.line != 0, ExcBadInput, at_line(file.path, example.line),
                             shown(text), " may have a decimal mark or a thousands separator, and ",
                             "no other number tells which. Write ", text, "0 for the first, or ",
                             whole, " and all others without separators for the second.");
            // Among 0.5 and 2.75, a lone 1,250 is as likely a slip of the finger.
            FRACDEAL_REQUIRE(has_groups ||
                               (seen.only_small_integers && seen.first_ambiguous[!comma].line == 0),
                             ExcBadInput, at_line(file.path, example.line), shown(text),
                             " has a thousands separator, or another decimal mark than ",
                             shown(later.text), " on line ", later.line, ". Write ", whole, " or ",
                             replaced(text, comma ? "," : ".", comma ? "." : ","), ".");
            for (const unsigned int row : seen.ambiguous_rows[comma])
              file.columns[column][row] = std::round(1000 * file.columns[column][row]);
          }
      }

    private:
      /// The first cell of some sort. Its line is 0 while there is none.
      struct Example
      {
        void keep(const std::string_view cell, const unsigned int its_line)
        {
          if (line == 0)
            *this = {cell, its_line};
        }

        std::string_view text;
        unsigned int line = 0;
      };

      // Each pair has the point first and the comma second.
      struct Column
      {
        std::array<Example, 2> first_ambiguous;
        std::array<std::vector<unsigned int>, 2> ambiguous_rows;
        bool only_small_integers = true;
      };

      std::array<Column, max_columns> columns;
      std::array<Example, 2> proof; ///< that this is the decimal mark
      bool has_groups = false;      ///< as 1,234.5 and 1.234.567 prove
    };

    /// Requires the numbers of a row to stand in the columns of the first row.
    void check_columns(const Row &row, const Row &first, const char separator, const CsvFile &file)
    {
      const std::size_t n = row.fields.size();
      const std::size_t wanted = file.columns.size();
      // People align columns with as many tabs as it takes. Spreadsheets give all rows one width.
      if (n == wanted && (separator == ' ' || (separator == '\t' && row.width != first.width)))
        return;
      if (n <= wanted && separator != ' ')
        for (std::size_t i = 0; i < first.fields.size(); ++i)
        {
          const std::size_t column = first.fields[i].column;
          FRACDEAL_REQUIRE(column > row.width || (i < n && row.fields[i].column == column),
                           ExcBadInput, at_line(file.path, row.line), shown(row.text),
                           " has a value missing, or in another column than on line ", first.line,
                           ". Fill it in, or delete the row.");
        }
      FRACDEAL_REQUIRE(n == wanted, ExcBadInput, at_line(file.path, row.line), shown(row.text),
                       " has ", n, n == 1 ? " value" : " values", ", but other rows have ", wanted,
                       ". ",
                       n < wanted ? "Fill in what is missing, or start the line with #."
                                  : "Give all rows the same columns.",
                       n > wanted && separator == ','
                         ? " If numbers hold commas, separate the columns with semicolons."
                         : "");
    }

    /// Columns count by their order. A header such as "inflow, time" or "y, x, k" shows that the
    /// file's author may have counted on their names.
    void check_names(const std::vector<Row> &headers, const std::string &path)
    {
      // This carries over to the next row, where the unit t is a tonne.
      bool time_is_argument = false;
      for (const Row &header : headers)
      {
        bool time_is_value = false;
        std::string axes;
        for (const Field &field : header.fields)
        {
          const std::string_view word = field.text.substr(0, field.text.find_first_of(" \n([/"));
          const std::string name = folded(std::string(word));
          const bool is_value = &field == &header.fields.back();

          // A capital T is more often a temperature. Below the names, "day" may be a unit.
          const bool is_clock = name == "day" || name == "hour" || name == "year" || name == "date";
          if (word == "t" || name == "time" || (is_clock && &header == &headers.front()))
            (is_value ? time_is_value : time_is_argument) = true;
          if (!is_value && (name == "x" || name == "y" || name == "z"))
            axes += name;
          if (!is_value && (name == "easting" || name == "northing"))
            axes += name == "easting" ? 'x' : 'y';
        }
        FRACDEAL_REQUIRE(
          (time_is_argument || !time_is_value) && std::is_sorted(axes.begin(), axes.end()),
          ExcBadInput, at_line(path, header.line), "the columns ", shown(header.text),
          " seem out of order: the arguments come first, as in x, y, z, and the value last. "
          "Reorder them, or start this line with # if their order is meant.");
      }
    }

    /// As 20240131 is.
    bool is_compact_date(const std::string_view text, const double value)
    {
      if (text.size() != 8 || value < 19000101 || value > 21001231)
        return false;
      const int day = static_cast<int>(value) % 100;
      const int month = static_cast<int>(value) / 100 % 100;
      return day >= 1 && day <= 31 && month >= 1 && month <= 12;
    }

    std::string read_text(const std::string &path)
    {
      std::string bytes = read_file(path, "table", size_limit);
      const auto starts_with = [&](const std::string_view mark)
      { return bytes.compare(0, mark.size(), mark) == 0; };
      FRACDEAL_REQUIRE(!starts_with("PK\x03\x04") && !starts_with("\xD0\xCF\x11\xE0"), ExcBadInput,
                       path,
                       " is a workbook (xlsx, xls, ods) or a zip archive. Save the sheet as "
                       "CSV.");
      FRACDEAL_REQUIRE(!starts_with("\x1F\x8B"), ExcBadInput, path,
                       " is compressed with gzip. Unpack it first.");
      FRACDEAL_REQUIRE(!starts_with("<?xml"), ExcBadInput, path,
                       " is an XML file. Save the sheet as CSV.");
      std::string text = decode_text(std::move(bytes), path);
      return with_plain_signs(std::move(text));
    }
  } // namespace

  std::string CsvFile::where(const std::size_t row) const
  {
    return at_line(path, lines[row]);
  }

  CsvFile read_csv(const std::string &path)
  {
    const std::string text = read_text(path);
    const Sample sample = best_sample(text, path);
    const Start start = find_start(sample, path);

    Scanner scanner(text, sample.separator);
    Row row;
    std::vector<Row> headers;
    while (scanner.next(row) && row.line < start.line)
      if (row.fields.size() == start.n_columns)
        headers.push_back(row);
    check_names(headers, path);
    const Row first = row;

    CsvFile file{path, std::vector<std::vector<double>>(start.n_columns), {}};
    DecimalMarks marks;
    std::vector<Cell> cells;
    bool all_dates = start.n_columns == 2;
    do
    {
      cells.clear();
      for (const Field &field : row.fields)
      {
        const Kind kind = cells.emplace_back(read_cell(field.text)).kind;
        FRACDEAL_REQUIRE(kind == Kind::number, ExcBadInput, at_line(path, row.line),
                         shown(field.text), " ", complaint(kind));
      }
      check_columns(row, first, sample.separator, file);
      FRACDEAL_REQUIRE(cells.size() >= 2 && cells.size() <= max_columns, ExcBadInput,
                       at_line(path, row.line), shown(row.text), " has ", cells.size(),
                       cells.size() == 1 ? " column" : " columns",
                       ". A table needs 2 to 4: the arguments and then the value, with a row for "
                       "each point.");
      for (std::size_t column = 0; column < cells.size(); ++column)
      {
        marks.note(cells[column], row.fields[column].text, row.line, file.lines.size(), column);
        file.columns[column].push_back(cells[column].value);
      }
      file.lines.push_back(row.line);
      all_dates = all_dates && is_compact_date(row.fields[0].text, cells[0].value);
    } while (scanner.next(row));

    FRACDEAL_REQUIRE(!all_dates, ExcBadInput, file.where(0), shown(first.fields[0].text), " ",
                     complaint(Kind::date), " If it is a number, write ", first.fields[0].text,
                     ".0.");
    marks.settle(file, sample.separator);
    return file;
  }
} // namespace fracdeal::app
