#include "inputs/table/columns.h"

#include <filesystem>

namespace fracdeal::internal::front::csv
{
  namespace
  {
    constexpr std::size_t max_columns = 4;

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
          if (profiles.all.emplace_back(layout, header, column).is_used ||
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
          require(!found.empty() && found[0] < profiles.all.size(), "no column is called ",
                  in_quotes(name), ".");
          require(found.size() == 1, in_quotes(name), " fits both column ", found[0] + 1,
                  " and column ", found.back() + 1, ". Give more of the name, or the number.");
          result.chosen.push_back(found[0]);
        }
        value = profiles.take(result.chosen.back());
        result.chosen.pop_back();
        if (wanted.size() == 1)
          result.chosen = {time_of_file()};

        // A date and its clock time make one argument.
        std::vector<std::size_t> arguments;
        for (const std::size_t column : result.chosen)
          if (!result.time || profiles.taken.count(column) == 0)
          {
            if (!result.time && (result.time = TimeColumns::around(column, profiles, header)))
              result.time_argument = arguments.size();
            arguments.push_back(column);
          }
        if (wanted.size() == 1)
          require_no_other_clock();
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
        if (dates != none && (result.time = TimeColumns::around(dates, profiles, header)))
          result.time_argument = 0;
        require_no_other_clock();
        result.chosen = others();
        if (dates != none)
        {
          require(result.chosen.size() == 1, result.chosen.empty()
                                               ? "no column has values."
                                               : "it is not clear which column has the values.");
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

        // Where the last column is called time, and only it can be one, the file has one reading.
        const Profile &first = profiles[result.chosen[0]];
        const Profile &last = profiles[result.chosen[1]];
        if (n == 2 && last.role == Role::time && last.is_sorted && !first.is_sorted)
          std::swap(result.chosen[0], result.chosen[1]);
        check_order();
      }

      void finish(const bool has_names)
      {
        profiles.taken.insert(result.chosen.begin(), result.chosen.end());
        result.last = *profiles.taken.rbegin();
        result.sites = profiles.first_that(
          [](const Profile &p)
          {
            return p.varies && is_one_of(p.word, "well site station location") &&
                   (p.kind == Kind::text || p.is_whole);
          });
        result.has_others = profiles.first_that([](const Profile &p) { return p.is_used; }) != none;
        std::set<char> marks;
        for (std::size_t column = 0; column < profiles.all.size(); ++column)
        {
          const Profile &profile = profiles[column];
          marks.insert(profile.marks.begin(), profile.marks.end());
          result.may_have_numbers.push_back(
            profiles.taken.count(column) > 0 ||
            (profile.kind != Kind::text && !layout.usual[column].empty()) ||
            (has_names && (header.names.cells.empty() || !profile.name.empty())));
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

      /// 830 may be 8:30, and 8.30 that or 8:18.
      void require_no_other_clock() const
      {
        const std::size_t other = profiles.first_that(
          [](const Profile &p)
          { return p.kind == Kind::number && p.varies && names_clock(p.word); });
        require(!result.time || result.time->has_clock || !result.time->has_dates() ||
                  other == none,
                header.label(other),
                " has numbers, which may be the time of day or not. Write such "
                "a time as 08:30, or name the argument.");
      }

      bool is_index(const std::size_t column) const
      {
        const Profile &own = profiles[column];
        const std::size_t next =
          profiles.first_that([](const Profile &p) { return p.is_used; }, column + 1);
        const bool precedes_argument =
          next != none && (profiles[next].role >= Role::time || profiles[next].kind == Kind::date);
        if (own.role == Role::index)
          return own.is_whole && (own.is_ascending || own.word == "record");
        if (profiles.first_that([](const Profile &p) { return p.is_used; }) != column)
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
        for (std::size_t column = 0; (column = profiles.first_of(Kind::number, column)) != none;
             ++column)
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
        const std::size_t column = profiles.first_of(Kind::date);
        if (column != none)
        {
          const std::size_t second = profiles.first_of(Kind::date, column + 1);
          require(second == none || profiles[column].word == "timestamp", "both ",
                  header.label(column), " and ", header.label(second), " have dates.");
          return column;
        }
        if (TimeColumns::find_years(profiles) != none)
          return TimeColumns::find_years(profiles);

        // Eight digits that never change may as well be the number of a site.
        const std::size_t clock = profiles.first_of(Kind::clock);
        const bool needs_change = clock == none && layout.sample.size() > 1;
        const std::size_t compact = profiles.first_that(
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
        require(!numbers.empty(), "beside ", header.label(value),
                " no column has times or dates that can be read.");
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
      Profiles profiles;

      /// The column that the user has named as the value.
      std::size_t value = none;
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
