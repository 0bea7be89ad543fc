#include "inputs/table/columns.h"

#include <filesystem>
#include <set>

namespace fracdeal::internal::front::csv
{
  namespace
  {
    constexpr std::size_t max_columns = 4;

    /// What the first rows show of a column.
    struct Profile
    {
      Profile(const Layout &layout, const Header &header, const std::size_t column)
        : role(role_of(header.names[column]))
        , word(first_word(header.names[column]))
      {
        std::array<std::size_t, 3> n_numbers_dates_clocks = {};
        std::optional<double> last;
        for (const Row &row : layout.sample)
        {
          const std::string_view text = row[column];
          const Cell cell = read_cell(text);
          if (text.empty() ||
              (cell.kind == Kind::text && &row != &layout.sample[0] && n_values > 0))
            continue;
          is_used = true;
          is_suffix = is_suffix && read_stamp("1:00 " + std::string(text)).has_value();
          n_values += cell.kind != Kind::text ? 1 : 0;
          n_numbers_dates_clocks[cell.kind == Kind::date    ? 1
                                 : cell.kind == Kind::clock ? 2
                                                            : 0] +=
            cell.kind == Kind::number || cell.kind == Kind::date || cell.kind == Kind::clock ? 1
                                                                                             : 0;
          if (cell.kind == Kind::date)
            has_clock = has_clock || read_stamp(text)->clock.value_or(0) != 0;
          if (cell.kind != Kind::number)
            continue;
          is_whole = is_whole && count_digits(text, 0) == text.size();
          is_compact = is_compact && is_whole && read_stamp(text).has_value();
          counts = counts && is_whole && (last ? cell.value == *last + 1 : cell.value <= 1);
          is_ascending = is_ascending && (!last || cell.value > *last);
          varies = varies || (last && cell.value != *last);
          last = cell.value;
          if (cell.decimal_mark != 0 && !cell.ambiguous)
            marks.insert(cell.decimal_mark);
        }
        const auto [n_numbers, n_dates, n_clocks] = n_numbers_dates_clocks;
        kind = n_values == 0 || is_suffix                 ? Kind::text
               : n_numbers >= std::max(n_dates, n_clocks) ? Kind::number
               : n_dates >= n_clocks                      ? Kind::date
                                                          : Kind::clock;
        for (bool *property : {&is_whole, &is_compact, &counts, &is_ascending})
          *property = *property && kind == Kind::number && n_numbers > 0;
        is_suffix = is_suffix && is_used && n_numbers == 0;
        kind = n_numbers > 0 && kind == Kind::text ? Kind::number : kind;
      }

      Role role;
      std::string word;

      /// One of number, date, clock and text. Damaged numbers count as numbers.
      Kind kind = Kind::text;
      std::size_t n_values = 0;
      bool is_used = false;

      /// Of dates: whether some are not at midnight.
      bool has_clock = false;

      /// Whether all cells can follow a clock time, as PM and EST do.
      bool is_suffix = true;

      /// Of numbers. Compact ones are dates like 20240131, and those that count start at 0 or 1.
      bool is_whole = true;
      bool is_compact = true;
      bool counts = true;
      bool is_ascending = true;
      bool varies = false;
      std::set<char> marks;
    };

    std::optional<DateOrder> order_named_in(const std::string &notes)
    {
      std::string fields;
      for (const char letter : folded(notes))
        if (std::string_view("/.-").find(letter) == none)
          fields += letter;
      const auto has = [&](const char *part) { return fields.find(part) != none; };
      return has("yymmdd")                    ? DateOrder::year_first
             : has("ddmmyy") || has("ttmmjj") ? DateOrder::day_first
             : has("mmddyy")                  ? std::optional(DateOrder::month_first)
                                              : std::nullopt;
    }

    class Chooser
    {
    public:
      Chooser(Columns &result, const Layout &layout, const Header &header, const std::string &path)
        : result(result)
        , layout(layout)
        , header(header)
        , path(path)
      {
        std::size_t n = header.names.extent();
        for (const Row &row : layout.sample)
          n = layout.counts_cells ? layout.usual.extent() : std::max(n, row.extent());
        std::string list;
        for (std::size_t column = 0; column < n; ++column)
          if (profiles.emplace_back(layout, header, column).is_used ||
              !header.names[column].empty())
            list += list.size() < 1000 ? (list.empty() ? "" : ", ") + header.label(column) : "";
        const std::string file = std::filesystem::path(path).filename();
        result.advice =
          message(" The file has ", list, ". Name the value as in ", file,
                  "[name], or the arguments and the value as in ", file, "[name; name].",
                  header.names.cells.empty() ? " A column's number serves as its name." : "");
      }

      void by_names(const std::vector<std::string> &wanted)
      {
        for (const std::string &name : wanted)
        {
          const std::vector<std::size_t> found = header.find(name);
          FRACDEAL_REQUIRE(!found.empty() || header.too_short.cells.empty(), ExcBadInput,
                           at_line(path, layout.usual.line), in_quotes(layout.usual.text),
                           " has more columns than the header on line ", header.too_short.line,
                           " has names. If numbers hold commas, separate the columns with "
                           "semicolons.");
          require(!found.empty() && found[0] < profiles.size(), "no column is called ",
                  in_quotes(name), ".");
          require(found.size() == 1, in_quotes(name), " fits both column ", found[0] + 1,
                  " and column ", found.back() + 1, ". Give more of the name, or the number.");
          result.chosen.push_back(found[0]);
        }
        value = result.chosen.back();
        result.chosen.pop_back();
        if (wanted.size() == 1)
          result.chosen = {time_of_file()};

        // A date and its clock time make one argument.
        std::vector<std::size_t> arguments;
        for (const std::size_t column : result.chosen)
          if (!is_taken(column) || result.time_argument == none)
          {
            if (result.time_argument == none && take_time(column))
              result.time_argument = arguments.size();
            arguments.push_back(column);
          }
        result.chosen = arguments;
        result.chosen.push_back(value);
        require(std::set(result.chosen.begin(), result.chosen.end()).size() ==
                    result.chosen.size() &&
                  result.chosen.size() <= max_columns,
                "a table needs 2 to 4 different columns.");
      }

      void by_order()
      {
        const std::size_t dates = column_of_dates();
        if (dates != none && take_time(dates))
          result.time_argument = 0;
        result.chosen = others();
        if (dates != none)
        {
          require(result.chosen.size() == 1, "it is not clear which column has the values.");
          result.chosen.insert(result.chosen.begin(), dates);
          return;
        }
        const std::size_t n = result.chosen.size();
        FRACDEAL_REQUIRE(n >= 2, ExcBadInput, at_line(path, layout.usual.line),
                         in_quotes(layout.usual.text), " has ", n, " column", n == 1 ? "" : "s",
                         " of numbers. A table needs the arguments and then the value, with a row "
                         "for each point.");
        require(n <= max_columns, "there are ", n,
                " columns of numbers, and a table takes 2 to 4.");
        check_order();
      }

      void finish(const bool has_names)
      {
        taken.insert(result.chosen.begin(), result.chosen.end());
        result.last = *taken.rbegin();
        std::set<char> marks;
        for (std::size_t column = 0; column < profiles.size(); ++column)
        {
          const Profile &profile = profiles[column];
          marks.insert(profile.marks.begin(), profile.marks.end());
          result.has_others = result.has_others || (profile.is_used && !is_taken(column));
          result.may_have_numbers.push_back(
            is_taken(column) || (profile.n_values > 0 && !layout.usual[column].empty()) ||
            (has_names && (header.names.cells.empty() || !header.names[column].empty())));
        }
        if (marks.size() == 1)
          result.decimal_marks = *marks.begin();
        else if (marks.empty() && header.is_from_logger)
          result.decimal_marks = ".,";
      }

    private:
      template <typename... Parts>
      void require(const bool condition, const Parts &...parts) const
      {
        FRACDEAL_REQUIRE(
          condition, ExcBadInput,
          at_line(path, header.names.cells.empty() ? layout.usual.line : header.names.line),
          parts..., result.advice);
      }

      bool is_taken(const std::size_t column) const
      {
        return column == value || taken.count(column) > 0;
      }

      /// The first column from this one on that is free and passes a test.
      template <typename Test>
      std::size_t first_that(const Test &passes, std::size_t column = 0) const
      {
        while (column < profiles.size() && (is_taken(column) || !passes(profiles[column])))
          ++column;
        return column < profiles.size() ? column : none;
      }

      std::size_t first_of(const Kind kind, const std::size_t from = 0) const
      {
        return first_that([&](const Profile &other) { return other.kind == kind; }, from);
      }

      std::size_t numbers_called(const std::string_view words) const
      {
        return first_that([&](const Profile &other)
                          { return other.is_whole && is_one_of(other.word, words); });
      }

      bool is_index(const std::size_t column) const
      {
        const Profile &own = profiles[column];
        const std::size_t next = first_that([](const Profile &p) { return p.is_used; }, column + 1);
        const bool precedes_argument =
          next != none && (profiles[next].role >= Role::time || profiles[next].kind == Kind::date);
        if (own.role == Role::index)
          return own.is_whole && (own.is_ascending || own.word == "record");
        if (first_that([](const Profile &p) { return p.is_used; }) != column)
          return false;
        if (!header.names.cells.empty() && own.word.empty())
          return own.counts || (own.is_whole && precedes_argument && own.is_ascending);
        return own.counts && own.varies && own.role == Role::unknown && precedes_argument &&
               layout.sample.size() > 2;
      }

      /// The free columns of numbers. A row index counts only if there are too few without it.
      std::vector<std::size_t> others() const
      {
        std::vector<std::size_t> all;
        std::vector<std::size_t> without_index;
        for (std::size_t column = 0; (column = first_of(Kind::number, column)) != none; ++column)
          if (value != none || !layout.usual[column].empty() || !header.names[column].empty())
          {
            all.push_back(column);
            if (!is_index(column))
              without_index.push_back(column);
          }
        const bool has_one = value != none || result.time_argument != none;
        return without_index.size() >= (has_one ? 1 : 2) ? without_index : all;
      }

      std::size_t column_of_dates() const
      {
        const std::size_t column = first_of(Kind::date);
        if (column != none)
        {
          const std::size_t second = first_of(Kind::date, column + 1);
          require(second == none || profiles[column].word == "timestamp", "both ",
                  header.label(column), " and ", header.label(second), " have dates.");
          return column;
        }
        if (column_of_years() != none)
          return column_of_years();

        // Eight digits that never change may as well be the number of a site.
        const std::size_t clock = first_of(Kind::clock);
        const bool needs_change = clock == none && layout.sample.size() > 1;
        const std::size_t compact = first_that(
          [&](const Profile &p)
          { return p.is_compact && (p.varies || p.role == Role::time || !needs_change); });
        const std::vector<std::size_t> numbers = others();
        const bool is_value = value == none && !numbers.empty() && compact == numbers.back();
        return is_value || compact == none ? clock : compact;
      }

      /// Its dates, or else its first column that is no row index and no constant label.
      std::size_t time_of_file() const
      {
        if (const std::size_t dates = column_of_dates(); dates != none)
          return dates;
        std::vector<std::size_t> numbers = others();
        require(!numbers.empty(), "beside ", header.label(value), " there is no column of times.");
        while (numbers.size() > 1 && layout.sample.size() > 1 && !profiles[numbers[0]].varies &&
               profiles[numbers[0]].role != Role::time)
          numbers.erase(numbers.begin());
        const Profile &first = profiles[numbers[0]];
        const bool may_be_index = first.role == Role::unknown && first.is_whole &&
                                  (first.counts || first.word.empty()) && first.varies;
        for (std::size_t k = 1; k < numbers.size() && first.role != Role::time; ++k)
          require(
            profiles[numbers[k]].role != Role::time &&
              !(may_be_index && k == 1 && numbers[1] < value && profiles[numbers[1]].is_ascending),
            "either ", header.label(numbers[0]), " or ", header.label(numbers[k]),
            " may be the time.");
        return numbers[0];
      }

      /// If the column has dates or clock times, this takes it with all that belong to it.
      bool take_time(std::size_t column)
      {
        TimeColumns &time = result.time;
        const auto take = [&](const std::size_t other)
        {
          if (other != none)
            taken.insert(other);
          return other;
        };
        if (profiles[column].kind == Kind::clock)
        {
          time.clock = {take(column)};
          column = column > 0 &&
                       (profiles[column - 1].kind == Kind::date || profiles[column - 1].is_compact)
                     ? column - 1
                     : first_of(Kind::date);
        }
        else if (profiles[column].kind != Kind::date && !profiles[column].is_compact)
        {
          if (column != column_of_years())
            return false;
          time.month = take(numbers_called("month mo mm mnth"));
          time.day = take(numbers_called("day dy dd"));
        }
        time.date = take(column);
        if (time.clock.empty() && !profiles[column].has_clock)
          if (const std::size_t after = first_of(Kind::clock, column),
              clock = after != none ? after : first_of(Kind::clock);
              clock != none)
            time.clock = {take(clock)};
        if (column == none)
          return true;

        const std::size_t end = time.clock.empty() ? column : time.clock[0];
        for (std::size_t next = end + 1; next < profiles.size() && profiles[next].is_suffix; ++next)
          time.clock.push_back(take(next));
        const bool has_clock = profiles[column].has_clock || end != column;
        for (const auto &[words, unit] : {std::pair("hour hr hh", 3600e6),
                                          {"minute mn mi", 60e6},
                                          {"second ss", 1e6},
                                          {"ms", 1e3}})
          if (const std::size_t part = numbers_called(words);
              part != none && (unit > 1e3 ? !has_clock : part == end + 1))
            time.parts.emplace_back(take(part), unit);
        const std::string notes = header.notes_on(column) + header.notes_on(end);
        time.offset = offset_named_in(notes);
        time.order = order_named_in(notes);
        return true;
      }

      /// If the month and the day have columns too.
      std::size_t column_of_years() const
      {
        return numbers_called("month mo mm mnth") != none && numbers_called("day dy dd") != none
                 ? numbers_called("year yr yy yyyy")
                 : none;
      }

      /// Without names, columns count by their order. A header such as "inflow, time" or "y, x, k"
      /// shows that the file's author may have counted on their names.
      void check_order() const
      {
        // This carries over to the next row, where the unit t is a tonne.
        bool time_is_argument = false;
        for (const Row &row : header.rows)
        {
          bool time_is_value = false;
          std::string axes;
          for (const std::size_t column : result.chosen)
          {
            // Below the names, "day" may be a unit.
            const std::string word = first_word(row[column]);
            const bool is_value = column == result.chosen.back();
            if (role_of(row[column]) == Role::time &&
                (is_one_of(word, "t time") ||
                 (is_one_of(word, "day hour year date") && &row == &header.rows.front())))
              (is_value ? time_is_value : time_is_argument) = true;
            if (!is_value && role_of(row[column]) == Role::axis)
              axes += word == "easting" ? 'x' : word == "northing" ? 'y' : word[0];
          }
          FRACDEAL_REQUIRE(
            starts_with(without_blanks(row.text), "#") ||
              ((time_is_argument || !time_is_value) && std::is_sorted(axes.begin(), axes.end())),
            ExcBadInput, at_line(path, row.line), "the columns ", in_quotes(row.text),
            " seem out of order: without names, the arguments come first, as in x, "
            "y, z, and the value last.",
            result.advice);
        }
      }

      Columns &result;
      const Layout &layout;
      const Header &header;
      const std::string &path;
      std::vector<Profile> profiles;

      /// The column that the user has named as the value, and those that make up the time.
      std::size_t value = none;
      std::set<std::size_t> taken;
    };
  } // namespace

  Columns::Columns(const Layout &layout,
                   const Header &header,
                   const std::vector<std::string> &wanted,
                   const std::string &path)
  {
    Chooser chooser(*this, layout, header, path);
    wanted.empty() ? chooser.by_order() : chooser.by_names(wanted);
    chooser.finish(!wanted.empty());
  }
} // namespace fracdeal::internal::front::csv
