// Turns the rows of a CSV file into columns of numbers, and refuses what has two readings.

#include "inputs/table/csv.h"
#include "inputs/text_file.h"

#include <cmath>

namespace fracdeal::internal::front::csv
{
  namespace
  {
    constexpr std::size_t size_limit = 500'000'000;
    constexpr std::size_t max_columns = 4;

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
                         in_quotes(later.text), " and ", in_quotes(earlier.text), " on line ",
                         earlier.line,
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
                             in_quotes(text),
                             " may have a decimal mark or a thousands separator, and ",
                             "no other number tells which. Write ", text, "0 for the first, or ",
                             whole, " and all others without separators for the second.");
            // Among 0.5 and 2.75, a lone 1,250 is as likely a slip of the finger.
            FRACDEAL_REQUIRE(has_groups ||
                               (seen.only_small_integers && seen.first_ambiguous[!comma].line == 0),
                             ExcBadInput, at_line(file.path, example.line), in_quotes(text),
                             " has a thousands separator, or another decimal mark than ",
                             in_quotes(later.text), " on line ", later.line, ". Write ", whole,
                             " or ", replaced(text, comma ? "," : ".", comma ? "." : ","), ".");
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
                           ExcBadInput, at_line(file.path, row.line), in_quotes(row.text),
                           " has a value missing, or in another column than on line ", first.line,
                           ". Fill it in, or delete the row.");
        }
      FRACDEAL_REQUIRE(n == wanted, ExcBadInput, at_line(file.path, row.line), in_quotes(row.text),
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
          const std::string name = folded(word);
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
          ExcBadInput, at_line(path, header.line), "the columns ", in_quotes(header.text),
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
      FRACDEAL_REQUIRE(!starts_with(bytes, "PK\x03\x04") && !starts_with(bytes, "\xD0\xCF\x11\xE0"),
                       ExcBadInput, path,
                       " is a workbook (xlsx, xls, ods) or a zip archive. Save the sheet as CSV.");
      FRACDEAL_REQUIRE(!starts_with(bytes, "\x1F\x8B"), ExcBadInput, path,
                       " is compressed with gzip. Unpack it first.");
      FRACDEAL_REQUIRE(!starts_with(bytes, "<?xml"), ExcBadInput, path,
                       " is an XML file. Save the sheet as CSV.");
      return with_plain_signs(decode_text(std::move(bytes), path));
    }
  } // namespace

  CsvFile read_csv(const std::string &path)
  {
    const std::string text = read_text(path);
    const Layout layout = find_layout(text, path);

    RowScanner scanner(text, layout.separator);
    Row row;
    std::vector<Row> headers;
    while (scanner.next(row) && row.line < layout.first_line)
      if (row.fields.size() == layout.n_columns)
        headers.push_back(row);
    check_names(headers, path);
    const Row first = row;

    CsvFile file{path, std::vector<std::vector<double>>(layout.n_columns), {}};
    DecimalMarks marks;
    std::vector<Cell> cells;
    bool all_dates = layout.n_columns == 2;
    do
    {
      cells.clear();
      for (const Field &field : row.fields)
      {
        const Kind kind = cells.emplace_back(read_cell(field.text)).kind;
        FRACDEAL_REQUIRE(kind == Kind::number, ExcBadInput, at_line(path, row.line),
                         in_quotes(field.text), " ", complaint(kind));
      }
      check_columns(row, first, layout.separator, file);
      FRACDEAL_REQUIRE(cells.size() >= 2 && cells.size() <= max_columns, ExcBadInput,
                       at_line(path, row.line), in_quotes(row.text), " has ", cells.size(),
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

    FRACDEAL_REQUIRE(!all_dates, ExcBadInput, file.where(0), in_quotes(first.fields[0].text), " ",
                     complaint(Kind::date), " If it is a number, write ", first.fields[0].text,
                     ".0.");
    marks.settle(file, layout.separator);
    return file;
  }
} // namespace fracdeal::internal::front::csv
