#include "inputs/table/time_columns.h"

namespace fracdeal::internal::front::csv
{
  namespace
  {
    bool has_any(const std::string &text, const std::initializer_list<const char *> parts)
    {
      return std::any_of(parts.begin(), parts.end(),
                         [&](const char *part) { return text.find(part) != none; });
    }

    std::optional<DateOrder> order_named_in(const std::string &notes)
    {
      std::string fields;
      for (const char letter : folded(notes))
        if (std::string_view("/.-").find(letter) == none)
          fields += letter;
      return has_any(fields, {"yymmdd"})             ? DateOrder::year_first
             : has_any(fields, {"ddmmyy", "ttmmjj"}) ? DateOrder::day_first
             : has_any(fields, {"mmddyy"})           ? std::optional(DateOrder::month_first)
                                                     : std::nullopt;
    }

    std::size_t
    whole_numbers_called(const Profiles &profiles, const std::string_view words, const double most)
    {
      return profiles.first_that(
        [&](const Profile &p)
        { return p.is_whole && is_one_of(p.word, words) && p.largest <= most; });
    }

    std::size_t find_days(const Profiles &profiles)
    {
      return whole_numbers_called(profiles, "day dy dd tag", 31);
    }

    /// Without days beside it, mm is more likely rain.
    std::size_t find_months(const Profiles &profiles)
    {
      return whole_numbers_called(
        profiles, find_days(profiles) != none ? "month monat mo mm mnth" : "month monat", 12);
    }

    /// The one that is called time, or else one right beside the date.
    std::size_t clock_of(const std::size_t date, const Profiles &profiles)
    {
      const auto is_clock = [](const Profile &p) {
        return p.kind == Kind::clock && !has_any(p.name, {"elapsed", "duration", "dauer"});
      };
      if (profiles[date].has_clock)
        return none;
      if (const std::size_t named = profiles.first_that(
            [&](const Profile &p) { return is_clock(p) && names_clock(p.word); });
          named != none)
        return named;
      if (profiles.first_that(is_clock, date) == date + 1)
        return date + 1;
      return date > 0 && profiles.first_that(is_clock, date - 1) == date - 1 ? date - 1 : none;
    }
  } // namespace

  std::size_t TimeColumns::find_years(const Profiles &profiles)
  {
    return find_months(profiles) != none
             ? whole_numbers_called(profiles, "year jahr yr yy yyyy", 9999)
             : none;
  }

  std::optional<TimeColumns>
  TimeColumns::around(std::size_t column, Profiles &profiles, const Header &header)
  {
    TimeColumns time;
    const std::set<std::size_t> before = profiles.taken;
    const auto is_date = [](const Profile &p) { return p.kind == Kind::date || p.is_compact; };
    if (profiles[column].kind == Kind::clock)
    {
      time.clock = column;
      const std::size_t date = profiles.first_that(is_date);
      time.date = date != none && clock_of(date, profiles) == column ? date : none;
    }
    else if (is_date(profiles[column]))
      std::tie(time.date, time.clock) = std::pair(column, clock_of(column, profiles));
    else if (column == find_years(profiles))
    {
      std::tie(time.date, time.month, time.day) =
        std::tuple(column, find_months(profiles), find_days(profiles));
      time.clock = clock_of(time.day != none ? time.day : time.month, profiles);
    }
    else
      return std::nullopt;

    std::size_t last = 0;
    for (const std::size_t own : {time.date, time.month, time.day, time.clock})
      last = profiles.take(own) != none ? std::max(last, own) : last;
    if (time.has_dates())
    {
      time.has_clock =
        time.clock != none || profiles[time.date].has_clock || profiles[time.date].largest > 1e9;
      const auto is_suffix = [](const Profile &p)
      {
        return p.is_suffix &&
               (p.name.empty() || has_any(p.name, {"tz", "zone", "utc", "offset", "pm"}));
      };
      while (profiles.first_that(is_suffix, last + 1) == last + 1)
        time.suffixes.push_back(profiles.take(++last));
      time.take_parts(last, profiles);
      const std::string notes = header.notes_on(time.date) + header.notes_on(time.clock);
      time.offset = offset_named_in(notes);
      time.order = order_named_in(notes);
    }
    std::set_difference(profiles.taken.begin(), profiles.taken.end(), before.begin(), before.end(),
                        std::back_inserter(time.columns));
    return time;
  }

  // Each must follow the larger one, since Mn may be manganese and HR a humidity.
  void TimeColumns::take_parts(std::size_t after, Profiles &profiles)
  {
    const std::tuple<const char *, double, double> kinds[] = {
      {month != none ? "hour stunde hh hr" : "hour stunde hh", 3600e6, 24},
      {"minute min mn mi mm", 60e6, 59},
      {"second sec ss", 1e6, 60},
      {"ms", 1e3, 999}};
    for (std::size_t k = has_clock ? 3 : 0; k < std::size(kinds); ++k)
    {
      const auto is_part = [&](const Profile &p)
      {
        return p.kind == Kind::number && is_one_of(p.word, std::get<0>(kinds[k])) &&
               p.largest <= std::get<2>(kinds[k]);
      };
      if (profiles.first_that(is_part, after + 1) != after + 1)
        return;
      parts.emplace_back(profiles.take(++after), std::get<1>(kinds[k]));
      has_clock = true;
    }
  }

  std::optional<Stamp> TimeColumns::read(const Row &row, std::string &room) const
  {
    const auto joined = [&](const std::string_view first, const std::vector<std::size_t> &more)
    {
      room = first;
      for (const std::size_t column : more)
        room.append(" ").append(row[column]);
      return without_blanks(room);
    };
    std::optional<Stamp> stamp = Stamp();
    if (month != none)
      stamp = read_stamp(room.assign(row[date])
                           .append("-")
                           .append(row[month])
                           .append("-")
                           .append(day != none ? row[day] : "1"));
    else if (has_dates())
      stamp =
        read_stamp(clock != none || suffixes.empty() ? row[date] : joined(row[date], suffixes));
    if (!stamp || stamp->day.has_value() != has_dates())
      return std::nullopt;

    if (clock != none && !(has_dates() && lacks_clock(row)))
    {
      const std::optional<WrittenDay> own_day = stamp->day;
      stamp = read_stamp(joined(row[clock], suffixes));
      if (!stamp || stamp->day)
        return std::nullopt;
      stamp->day = own_day;
    }
    for (const auto &[column, unit] : parts)
    {
      const Cell part = read_cell(row[column]);
      if (part.kind != Kind::number || part.value < 0 || part.value * unit > microseconds_per_day)
        return std::nullopt;
      stamp->clock = stamp->clock.value_or(0) + part.value * unit;
    }
    stamp->offset = stamp->offset ? stamp->offset : offset;
    return stamp;
  }
} // namespace fracdeal::internal::front::csv
