// The calendar is that of Howard Hinnant's library. Its parser must be told the format, whereas the
// order of a date's fields shows only in a whole column. So the fields are cut out here.

#include "inputs/table/dates.h"

#include "inputs/table/cell.h"

#include <date/date.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace fracdeal::internal::front
{
  namespace
  {
    using csv::is_digit;
    using csv::is_letter;
    using Microseconds = std::chrono::microseconds;

    /// From 1, by the first three or more letters of a name in capitals. 0 for any other word.
    int month_called(const std::string &word)
    {
      constexpr std::string_view names[] = {
        " JANUARY JäNNER JANVIER JANUARI JANEIRO ENERO GENNAIO",
        " FEBRUARY FéVRIER FEVRIER FEBRUARI FEVEREIRO FEBRERO FEBBRAIO",
        " MARCH MäRZ MRZ MARS MAART MRT MARçO MARZO",
        " APRILE AVRIL ABRIL",
        " MAYO MAIO MEI MAJ MAGGIO",
        " JUNE JUNIO JUIN JUNHO GIUGNO",
        " JULY JULIO JUILLET JULHO LUGLIO",
        " AUGUSTUS AOûT AOUT AGOSTO",
        " SEPTEMBER SEPTEMBRE SEPTIEMBRE SETEMBRO SETTEMBRE",
        " OCTOBER OKTOBER OCTOBRE OCTUBRE OUTUBRO OTTOBRE",
        " NOVEMBER NOVEMBRE NOVIEMBRE NOVEMBRO",
        " DECEMBER DEZEMBER DéCEMBRE DECEMBRE DICIEMBRE DEZEMBRO DICEMBRE"};
      for (int k = 0; k < 12 && word.size() >= 3 && word != "JUI"; ++k)
        if (names[k].find(' ' + word) != csv::none)
          return k + 1;
      return 0;
    }

    /// Those of the USGS, of Europe and of eastern Australia.
    std::optional<int> offset_of_zone(const std::string &name)
    {
      static const std::map<std::string, int> hours = {
        {"Z", 0},    {"UTC", 0},   {"GMT", 0},   {"WET", 0},   {"WEST", 1},  {"BST", 1},
        {"CET", 1},  {"MEZ", 1},   {"CEST", 2},  {"MESZ", 2},  {"EET", 2},   {"EEST", 3},
        {"ADT", -3}, {"AST", -4},  {"EDT", -4},  {"EST", -5},  {"CDT", -5},  {"CST", -6},
        {"MDT", -6}, {"MST", -7},  {"PDT", -7},  {"PST", -8},  {"AKDT", -8}, {"AKST", -9},
        {"HDT", -9}, {"HST", -10}, {"AEST", 10}, {"AEDT", 11}, {"NZST", 12}, {"NZDT", 13}};
      const auto found = hours.find(name);
      return found != hours.end() ? std::optional(60 * found->second) : std::nullopt;
    }

    /// Takes one piece after the other off the front of a text. A member that returns nothing or
    /// false may have taken some, so that alternatives are tried on a copy.
    struct StampReader
    {
      bool take(const std::string_view letters)
      {
        const bool found = !rest.empty() && letters.find(rest[0]) != csv::none;
        rest.remove_prefix(found ? 1 : 0);
        return found;
      }

      void skip(const std::string_view letters)
      {
        rest.remove_prefix(std::min(rest.find_first_not_of(letters), rest.size()));
      }

      std::size_t n_digits() const { return csv::count_digits(rest, 0); }

      /// So many digits must be there.
      int number(const std::size_t n)
      {
        int value = 0;
        for (const char digit : rest.substr(0, n))
          value = 10 * value + (digit - '0');
        rest.remove_prefix(n);
        return value;
      }

      /// In capitals, as far as it is ASCII.
      std::string word()
      {
        std::size_t n = 0;
        while (n < rest.size() && (is_letter(rest[n]) || (n > 0 && (rest[n] & 0x80) != 0)))
          ++n;
        return upper_case(std::exchange(rest, rest.substr(n)).substr(0, n));
      }

      /// East Asia writes its signs for year, month and day in the place of marks.
      char mark()
      {
        const std::string_view before = rest;
        while (!rest.empty() && (rest[0] & 0x80) != 0)
          rest.remove_prefix(1);
        const bool is_sign = rest.size() < before.size();
        take("-/.");
        take("-,");
        skip(" ");
        return is_sign ? '-' : rest.size() < before.size() ? before[0] : '\0';
      }

      bool field(WrittenDay &day, const int k)
      {
        const std::size_t n = n_digits();
        if (n == 4 && day.year_at < 0 && day.month_at != k)
          day.year_at = k;
        else if (n > 2)
          return false;
        if (n > 0)
          day.fields[k] = number(n);
        else if (day.month_at < 0 && k < 2 && (day.fields[k] = month_called(word())) > 0)
          day.month_at = k;
        else
          return false;
        return k < 2 || n > 1 || day.year_at == 0;
      }

      std::optional<WrittenDay> day()
      {
        // The name of a weekday says nothing more.
        if (StampReader after = *this; !rest.empty() && is_letter(rest[0]) &&
                                       month_called(after.word()) == 0 && after.take(","))
        {
          rest = after.rest;
          skip(" ");
        }
        WrittenDay day;
        if (!field(day, 0))
          return std::nullopt;
        day.mark = mark();
        if (!field(day, 1))
          return std::nullopt;
        const bool is_named = day.month_at >= 0;
        if (!is_named && day.mark != '-' && day.mark != '/' && day.mark != '.')
          return std::nullopt;

        // A month stands for its first day.
        const char second_mark = mark();
        if (rest.empty() && day.year_at >= 0 && (is_named || day.mark != '.'))
          return WrittenDay{{day.fields[day.year_at], day.fields[1 - day.year_at], 1}, 0, -1, '-'};
        if ((!is_named && second_mark != day.mark) || day.year_at == 1 || !field(day, 2))
          return std::nullopt;
        if (!rest.empty() && (rest[0] == '.' || (rest[0] & 0x80) != 0))
          mark();
        return day;
      }

      /// As 20240131, which digits of the clock may follow.
      std::optional<WrittenDay> compact_day()
      {
        const WrittenDay day = {{number(4), number(2), number(2)}, 0};
        const bool is_likely = day.fields[0] >= 1900 && day.fields[0] <= 2100;
        return is_likely && day.midnight(DateOrder::year_first) ? std::optional(day) : std::nullopt;
      }

      /// Hours, minutes and seconds, with a mark between them or two digits each.
      bool clock(Stamp &stamp, const bool is_compact)
      {
        const std::size_t n = is_compact ? 2 : n_digits();
        if (n == 0 || n > (stamp.day ? 2 : 5))
          return false;
        std::array<int, 3> parts = {number(n), 0, 0};
        std::size_t k = 1;
        const std::string_view marks = stamp.day && starts_with(rest, ".") ? "." : ":h";
        for (; k < 3 && (is_compact ? n_digits() > 0 : take(marks)); ++k)
          if (n_digits() < 2 || (parts[k] = number(2)) > (k == 2 ? 60 : 59))
            return false;
        stamp.has_seconds = k == 3;
        double fraction = 0;
        if (stamp.has_seconds && take(".,"))
          for (double unit = 1e5; n_digits() > 0; unit /= 10)
            fraction += unit * number(1);

        skip(" ");
        const std::optional<bool> is_afternoon = half_of_day();
        if (is_afternoon ? parts[0] > 12 : k == 1 && !is_compact)
          return false;
        const std::chrono::hours given(parts[0]);
        const auto hours =
          is_afternoon && parts[0] > 0 ? date::make24(given, *is_afternoon) : given;
        stamp.clock = static_cast<double>(hours.count() * 3600 + parts[1] * 60L + parts[2]) * 1e6 +
                      std::round(fraction);
        return !stamp.day || *stamp.clock <= microseconds_per_day + 1e6;
      }

      /// Whether it says PM rather than AM.
      std::optional<bool> half_of_day()
      {
        StampReader after = *this;
        std::string name = after.word();
        if (name.size() == 1 && after.take("."))
        {
          after.skip(" ");
          name += after.word();
        }
        after.take(".");
        after.skip(" ");
        const bool is_afternoon = name == "PM" || name == "NACHM" || name == "ODP";
        if (!is_afternoon && name != "AM" && name != "VORM" && name != "DOP")
          return std::nullopt;
        rest = after.rest;
        return is_afternoon;
      }

      /// A name, an offset, or both as in GMT+02:00.
      std::optional<int> zone()
      {
        const std::string name = word();
        const std::optional<int> named = name.empty() ? 0 : offset_of_zone(name);
        skip(" ");
        const int sign = take("+") ? 1 : take("-") ? -1 : 0;
        const std::size_t n = n_digits();
        if (named != 0 || sign == 0 || n == 0 || n > 4)
          return name.empty() || sign != 0 ? std::nullopt : named;
        const int hours = number(n > 2 ? n - 2 : n);
        const bool is_decimal = take(".");
        take(":");
        const int minutes = !is_decimal       ? (n_digits() == 2 ? number(2) : 0)
                            : n_digits() == 1 ? 6 * number(1)
                                              : (n_digits() == 2 ? 6 * number(2) / 10 : 0);
        return hours <= 14 && minutes < 60 ? std::optional(sign * (60 * hours + minutes))
                                           : std::nullopt;
      }

      /// As pandas writes the difference of two dates.
      std::optional<int> whole_days()
      {
        const std::size_t n = n_digits();
        const int days = n <= 6 ? number(n) : 0;
        skip(" ");
        const std::string name = word();
        skip(", ");
        return n > 0 && (name == "DAYS" || name == "DAY") ? std::optional(days) : std::nullopt;
      }

      std::string_view rest;
    };

    date::sys_time<Microseconds> point_at(const double time)
    {
      return date::sys_time<Microseconds>(Microseconds(std::llround(time)));
    }
  } // namespace

  std::optional<double> WrittenDay::midnight(DateOrder order) const
  {
    if (year_at == 0)
      order = DateOrder::year_first;
    else if (month_at == 0)
      order = DateOrder::month_first;
    else if (month_at == 1 && (order == DateOrder::month_first || year_at == 2))
      order = DateOrder::day_first;
    else if (order == DateOrder::year_first && year_at == 2)
      return std::nullopt;

    // Two digits stand for the years 1969 to 2068, as in POSIX.
    int year = fields[order == DateOrder::year_first ? 0 : 2];
    year += year_at >= 0 ? 0 : year < 69 ? 2000 : 1900;
    const date::year_month_day day = date::year(year) /
                                     fields[order == DateOrder::month_first ? 0 : 1] /
                                     fields[order == DateOrder::day_first     ? 0
                                            : order == DateOrder::month_first ? 1
                                                                              : 2];
    if (!day.ok())
      return std::nullopt;
    return date::sys_days(day).time_since_epoch().count() * microseconds_per_day;
  }

  bool WrittenDay::operator==(const WrittenDay &other) const
  {
    return fields == other.fields && year_at == other.year_at && month_at == other.month_at;
  }

  std::optional<Stamp> read_stamp(const std::string_view text)
  {
    StampReader reader = {text};
    Stamp stamp;
    const std::size_t n = reader.n_digits();
    const bool is_compact = n >= 8 && n <= 14 && n % 2 == 0;
    std::optional<int> days;
    if (StampReader after = reader; text.substr(n, 2) == " d" && (days = after.whole_days()))
      reader = after;
    else if (n == 0 || text.substr(n, 1) != ":")
    {
      stamp.day = is_compact ? reader.compact_day() : reader.day();
      if (!stamp.day)
        return std::nullopt;
      reader.skip(" ,Tt_");
    }

    const bool has_clock = !reader.rest.empty() && is_digit(reader.rest[0]);
    if (has_clock &&
        !reader.clock(stamp, is_compact && reader.rest.find(':') > 2 && reader.n_digits() % 2 == 0))
      return std::nullopt;
    if (days)
      stamp.clock = stamp.clock.value_or(0) + *days * microseconds_per_day;
    stamp.is_duration = days.has_value();
    const std::string_view zone = reader.rest;
    if (!zone.empty() && (stamp.offset = reader.zone()) == std::nullopt)
    {
      stamp.has_unknown_zone = has_clock && zone.size() >= 3 && zone.size() <= 5 &&
                               zone.back() == 'T' &&
                               std::all_of(zone.begin(), zone.end(), is_letter);
      return stamp.has_unknown_zone ? std::optional(stamp) : std::nullopt;
    }
    return reader.rest.empty() ? std::optional(stamp) : std::nullopt;
  }

  std::optional<int> offset_named_in(const std::string_view header)
  {
    std::optional<int> found;
    for (StampReader reader = {header}; !reader.rest.empty();)
    {
      StampReader at_word = reader;
      const std::string word = reader.word();
      if (word.empty())
        reader.rest.remove_prefix(1);

      // "west" is no zone. Two, as in EST/EDT, do not tell which holds when.
      const bool is_name =
        word == "UTC" || word == "GMT" || (word.size() > 1 && starts_with(at_word.rest, word));
      if (const std::optional<int> offset = is_name ? at_word.zone() : std::nullopt)
      {
        if (found && found != offset)
          return std::nullopt;
        found = offset;
      }
    }

    // The zone database has the opposite sign in such names.
    return found && header.find("Etc/GMT") != csv::none ? -*found : found;
  }

  std::string
  write_date(const double time, const std::optional<int> offset, const bool with_milliseconds)
  {
    const double local = time + offset.value_or(0) * microseconds_per_minute;
    if (!(local < *WrittenDay{{9999, 12, 31}, 0}.midnight(DateOrder::year_first)))
      return "";
    const auto point = point_at(local);
    const std::string text =
      with_milliseconds ? date::format("%F %T", date::round<std::chrono::milliseconds>(point))
                        : date::format("%F %T", date::round<std::chrono::seconds>(point));
    return !offset ? text
                   : text + (*offset < 0 ? '-' : '+') +
                       date::format("%R", std::chrono::minutes(std::abs(*offset)));
  }

  bool may_end_summer_time(const double time)
  {
    const date::sys_days day = date::floor<date::days>(point_at(time));
    const auto hour = date::floor<std::chrono::hours>(point_at(time) - day).count();
    const date::month month = date::year_month_day(day).month();
    return date::weekday(day) == date::Sunday && hour >= 1 && hour <= 3 &&
           (month == date::October || month == date::November || month == date::April);
  }

  double microseconds_in(const std::string &unit)
  {
    const std::map<std::string, double> seconds = {{"none", 0},     {"seconds", 1},
                                                   {"minutes", 60}, {"hours", 3600},
                                                   {"days", 86400}, {"years", 365.25 * 86400}};
    return 1e6 * seconds.at(unit);
  }
} // namespace fracdeal::internal::front
