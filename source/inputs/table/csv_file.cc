// Turns the rows of a CSV file into columns of numbers, and refuses what has two readings.

#include "inputs/table/csv_file.h"

#include "inputs/table/columns.h"
#include "inputs/table/date_column.h"
#include "inputs/table/decimal_marks.h"
#include "inputs/text_file.h"

namespace fracdeal::internal::front::csv
{
  namespace
  {
    constexpr std::size_t size_limit = 2'000'000'000;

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

    class DataReader
    {
    public:
      DataReader(const Layout &layout, const Columns &columns, CsvFile &file)
        : layout(layout)
        , columns(columns)
        , file(file)
        , n_arguments(columns.chosen.size() - 1)
      {
        file.columns.resize(n_arguments + 1);
        for (std::size_t column = 0; column < layout.usual.cells.size(); ++column)
          if (read_cell(layout.usual[column]).kind == Kind::number)
            least_width = column + 1;
        for (std::size_t k = 0; k < layout.sample.size() && columns.time && !usual_offset; ++k)
          usual_offset = columns.time->read(layout.sample[k], room).value_or(Stamp()).offset;
      }

      void take(const Row &row)
      {
        std::array<Cell, 4> cells;
        std::optional<Stamp> stamp;
        for (std::size_t k = 0; k < n_arguments; ++k)
          if (k == columns.time_argument
                ? !(stamp = columns.time->read(row, room))
                : (cells[k] = read_cell(row[columns.chosen[k]])).kind != Kind::number)
            return take_without_argument(row, k);
        require(footer.empty(), footer_line, footer);
        check_shape(row);

        const std::string_view value = row[columns.chosen.back()];
        cells[n_arguments] = read_cell(value);
        if (cells[n_arguments].kind != Kind::number)
        {
          if (!is_gap(value))
            require(false, row.line, in_quotes(value), " ", complaint(cells[n_arguments].kind));
          return file.skip(row.line);
        }

        // The last row of a download may be cut off within a number.
        if (row.cells.size() < least_width)
          return note_footer(
            row, in_quotes(row.text) +
                   " has fewer columns than other rows, so it is not clear which it lacks.");
        if (row.text.find('\n') != none && n_long++ == 0)
          file.warnings.push_back(
            at_line(file.path, row.line) +
            "a cell in quotes goes on in the next line, so that line is no row of its own.");
        for (std::size_t k = 0; k <= n_arguments; ++k)
          if (k != columns.time_argument)
          {
            marks.note(cells[k], row[columns.chosen[k]], row.line, file.lines.size(), k);
            file.columns[k].push_back(cells[k].value);
          }
        if (stamp)
          take_time(*stamp, row);
        file.lines.push_back(row.line);
      }

      void finish(const std::optional<DateOrder> order)
      {
        require(!file.lines.empty() || footer.empty(), footer_line, footer);
        require(!file.lines.empty(), layout.usual.line, "no row has a value for ", file.title, ".");
        marks.settle(file, columns.decimal_marks + (layout.separator == ',' ? "." : ""));
        if (file.has_dates)
          file.columns[columns.time_argument] =
            dates.finish(columns.time->order ? columns.time->order : order,
                         [&](const unsigned int line) { return at_line(file.path, line); });
        if (!footer.empty())
          file.warnings.push_back(
            at_line(file.path, footer_line) +
            "this and the lines below it are no whole rows of data, and are left out.");
      }

    private:
      template <typename... Parts>
      void require(const bool condition, const unsigned int line, const Parts &...parts) const
      {
        FRACDEAL_REQUIRE(condition, ExcBadInput, at_line(file.path, line), parts...);
      }

      void take_time(Stamp stamp, const Row &row)
      {
        const std::string_view text = row[columns.chosen[columns.time_argument]];
        const bool is_first = file.lines.empty();
        if (!stamp.day)
        {
          if (is_first && !stamp.is_duration && !(stamp.has_seconds && stamp.clock == 0.))
            require(false, row.line, in_quotes(text),
                    " is a clock time without a date. Add a column of dates, or give the elapsed "
                    "time: as a number, or from 0:00:00 on.");
          return file.columns[columns.time_argument].push_back(*stamp.clock);
        }
        if (stamp.has_unknown_zone)
          require(
            false, row.line, "the zone in ", in_quotes(row.text),
            " is not known, or has several meanings. Write its offset from UTC, as in +05:30.");
        if (columns.time->lacks_clock(row))
        {
          stamp.offset = usual_offset;
          if (n_without_clock++ == 0)
            file.warnings.push_back(at_line(file.path, row.line) +
                                    "this row has no clock time. Such rows are taken at midnight.");
        }
        if (!is_first && stamp.offset.has_value() == file.offsets.empty())
          require(false, row.line, "of this date and that on line ", file.lines[0],
                  ", only one has a zone or an offset from UTC. Give it to all or to none.");
        if (stamp.offset && (is_first || file.offsets.back().second != *stamp.offset))
          file.offsets.emplace_back(file.lines.size(), *stamp.offset);
        dates.add(stamp, text, row.line);
      }

      /// Requires the cells to stand in the columns of their names.
      void check_shape(const Row &row) const
      {
        const std::size_t n = row.n_filled();
        const std::size_t usual = layout.usual.n_filled();
        bool is_sound = !layout.counts_cells || n == usual;
        for (std::size_t column = 0; column < row.cells.size(); ++column)
          if (column >= columns.may_have_numbers.size() || !columns.may_have_numbers[column])
            is_sound = is_sound && read_cell(row[column]).kind != Kind::number;

        // A comma within a number pushes the later ones into a column that is usually empty.
        const auto is_digits = [&](const std::size_t k)
        { return !row[k].empty() && count_digits(row[k], 0) == row[k].size(); };
        if (layout.separator == ',' && row.cells.size() > layout.usual.cells.size() &&
            read_cell(row[least_width]).kind == Kind::number)
          for (std::size_t k = 1; k <= columns.last; ++k)
            is_sound = is_sound && !(is_digits(k) && is_digits(k + 1));
        if (is_sound)
          return;
        require(n != usual, row.line, in_quotes(row.text),
                " has a value in another column than on line ", layout.usual.line, ".");
        require(false, row.line, in_quotes(row.text), " has ", n, n == 1 ? " value" : " values",
                ", but other rows have ", usual, ". ",
                n < usual ? "Write NA for what is missing." : "Give all rows the same columns.",
                n > usual && layout.separator == ','
                  ? " If numbers hold commas, separate the columns with semicolons."
                  : "");
      }

      /// Such a row may be a header that comes again, a note, or a total below the data.
      void take_without_argument(const Row &row, const std::size_t k)
      {
        if (std::any_of(layout.above.begin(), layout.above.end(),
                        [&](const Row &above) { return above.text == row.text; }))
          return;
        const std::string_view text = row[columns.chosen[k]];
        const Kind kind = read_cell(text).kind;
        const std::string_view first = *std::find_if(row.cells.begin(), row.cells.end(),
                                                     [](auto cell) { return !cell.empty(); });
        const auto is_words = [](const std::string_view cell)
        {
          return cell.size() > 2 && read_cell(cell).kind == Kind::text &&
                 std::count_if(cell.begin(), cell.end(), is_digit) * 2 <
                   static_cast<std::ptrdiff_t>(cell.size());
        };
        const bool is_note = is_words(text) || (text.empty() && is_words(first));
        if (is_gap(row[columns.chosen.back()]) && (is_note || is_gap(text)))
          return file.skip(row.line);

        const std::string cause =
          text.empty() ? in_quotes(row.text) + " lacks an argument. Fill it in, or delete the row."
          : k != columns.time_argument ? in_quotes(text) + " " + complaint(kind)
                                       : "the date or the clock time in " + in_quotes(row.text) +
                                           " cannot be read. Write them as in 2024-03-01 08:00.";
        require(is_note && !file.lines.empty(), row.line, cause);
        note_footer(row, cause);
      }

      void note_footer(const Row &row, const std::string &cause)
      {
        if (footer.empty())
          std::tie(footer, footer_line) = std::pair(cause, row.line);
      }

      const Layout &layout;
      const Columns &columns;
      CsvFile &file;
      const std::size_t n_arguments;
      DecimalMarks marks;
      DateColumn dates;
      std::string room;

      /// Up to the last number of the usual row.
      std::size_t least_width = 0;
      std::optional<int> usual_offset;
      std::size_t n_without_clock = 0;
      std::size_t n_long = 0;

      /// Why the first row of words is refused, should more data follow it.
      std::string footer;
      unsigned int footer_line = 0;
    };
  } // namespace

  std::string CsvFile::where(const std::size_t row) const
  {
    return at_line(path, lines[row]);
  }

  void CsvFile::skip(const unsigned int line)
  {
    first_skipped = n_skipped++ == 0 ? line : std::min(first_skipped, line);
  }

  CsvFile read_csv(const std::string &path,
                   const std::vector<std::string> &names,
                   const std::optional<DateOrder> order)
  {
    const std::string text = read_text(path);
    const std::string wanted = names.empty() ? "" : names.back();
    const Layout layout(text, path, wanted);
    const Header header(layout, wanted);
    const Columns columns(layout, header, names, path);

    CsvFile file;
    file.path = path;
    file.advice = columns.advice;
    file.time_argument = columns.time_argument;
    file.has_dates = columns.time && columns.time->has_dates();
    file.has_other_columns = columns.has_others;
    file.title = header.label(columns.chosen.back());
    const char *link = " against ";
    for (std::size_t k = 0; k + 1 < columns.chosen.size(); ++k)
      for (const std::size_t column :
           k == columns.time_argument ? columns.time->columns : std::vector{columns.chosen[k]})
        file.title += std::exchange(link, " and ") + header.label(column);
    if (columns.sites != none)
      file.warnings.push_back(
        message(path, ": ", header.label(columns.sites),
                " changes from row to row, but all rows count as one table."));

    DataReader reader(layout, columns, file);
    const std::size_t n_lines = std::count(text.begin(), text.end(), '\n') + 1;
    file.lines.reserve(n_lines);
    file.columns.back().reserve(n_lines);
    RowScanner scanner(text, layout.separator, columns.last);
    for (Row row; scanner.next(row);)
      if (row.text.data() >= layout.sample[0].text.data())
      {
        layout.align(row);
        reader.take(row);
      }
    reader.finish(order);
    return file;
  }
} // namespace fracdeal::internal::front::csv
