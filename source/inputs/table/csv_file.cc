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
      }

      void take(const Row &row)
      {
        std::array<Cell, 4> cells;
        std::optional<Stamp> stamp;
        for (std::size_t k = 0; k < n_arguments; ++k)
          if (k == columns.time_argument
                ? !(stamp = stamp_of(row))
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
        require(!file.lines.empty(), layout.usual.line, "no row has a value for ", file.title, ".");
        marks.settle(file, columns.decimal_marks + (layout.separator == ',' ? "." : ""));
        if (columns.time.date != none)
          file.columns[columns.time_argument] =
            dates.finish(columns.time.order ? columns.time.order : order,
                         [&](const unsigned int line) { return at_line(file.path, line); });
        if (!footer.empty())
          file.warnings.push_back(at_line(file.path, footer_line) +
                                  "this and the lines below it are no data, and are left out.");
      }

    private:
      template <typename... Parts>
      void require(const bool condition, const unsigned int line, const Parts &...parts) const
      {
        FRACDEAL_REQUIRE(condition, ExcBadInput, at_line(file.path, line), parts...);
      }

      /// From all columns that the date has.
      std::optional<Stamp> stamp_of(const Row &row)
      {
        const TimeColumns &time = columns.time;
        std::string_view date = row[time.date];
        if (time.month != none)
          date = joined.assign(date)
                   .append("-")
                   .append(row[time.month])
                   .append("-")
                   .append(row[time.day]);
        std::optional<Stamp> stamp = time.date != none ? read_stamp(date) : Stamp();
        if (!stamp || stamp->day.has_value() != (time.date != none))
          return std::nullopt;

        if (!time.clock.empty())
        {
          // The columns may hold only what follows the date's own clock time.
          const bool continues =
            !is_digit(row[time.clock[0]].empty() ? '0' : row[time.clock[0]][0]);
          joined = continues ? row[time.date] : "";
          for (const std::size_t column : time.clock)
            joined.append(joined.empty() ? "" : " ").append(row[column]);
          const std::optional<Stamp> clock = read_stamp(without_blanks(joined));
          if (!clock || clock->day.has_value() != continues)
            return std::nullopt;
          const std::optional<WrittenDay> day = stamp->day;
          stamp = clock;
          stamp->day = day;
        }
        for (const auto &[column, unit] : time.parts)
        {
          const Cell part = read_cell(row[column]);
          if (part.kind != Kind::number || part.value * unit > microseconds_per_day)
            return std::nullopt;
          stamp->clock = stamp->clock.value_or(0) + part.value * unit;
        }
        stamp->offset = stamp->offset ? stamp->offset : time.offset;
        return stamp;
      }

      void take_time(const Stamp &stamp, const Row &row)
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
        if (footer.empty())
          std::tie(footer, footer_line) = std::pair(cause, row.line);
      }

      const Layout &layout;
      const Columns &columns;
      CsvFile &file;
      const std::size_t n_arguments;
      DecimalMarks marks;
      DateColumn dates;
      std::string joined;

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
    file.has_dates = columns.time.date != none;
    file.has_other_columns = columns.has_others;
    file.title = header.label(columns.chosen.back());
    for (std::size_t k = 0; k + 1 < columns.chosen.size(); ++k)
      file.title += (k == 0 ? " against " : " and ") + header.label(columns.chosen[k]);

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
