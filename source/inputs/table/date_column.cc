#include "inputs/table/date_column.h"

#include "base/require.h"
#include "inputs/text.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal::front::csv
{
  void DateColumn::add(const Stamp &stamp, const std::string_view text, const unsigned int line)
  {
    if (days.empty() || !(days.back().written == *stamp.day))
      days.push_back({*stamp.day, times.size(), text, line});
    times.push_back(stamp.clock.value_or(0) - stamp.offset.value_or(0) * microseconds_per_minute);
  }

  double DateColumn::Reading::span() const
  {
    const auto [first, last] = std::minmax_element(midnights.begin(), midnights.end());
    return *last - *first;
  }

  bool DateColumn::runs_through_midnight(const Reading &reading) const
  {
    for (std::size_t k = 1; k < days.size(); ++k)
    {
      const std::size_t row = days[k].first_row;
      const std::size_t end = k + 1 < days.size() ? days[k + 1].first_row : times.size();
      const double before = row - 1 > days[k - 1].first_row ? times[row - 1] - times[row - 2] : 0;
      const double after = row + 1 < end ? times[row + 1] - times[row] : 0;
      const double across =
        reading.midnights[k] - reading.midnights[k - 1] + times[row] - times[row - 1];
      if (std::abs(across) < 1.5 * std::max(std::abs(before), std::abs(after)))
        return true;
    }
    return false;
  }

  void DateColumn::keep_likely(std::vector<Reading> &readings,
                               const std::optional<DateOrder> preferred) const
  {
    const auto prefer = [&](const auto &is_likely)
    {
      if (std::any_of(readings.begin(), readings.end(), is_likely))
        readings.erase(std::stable_partition(readings.begin(), readings.end(), is_likely),
                       readings.end());
    };

    prefer([&](const Reading &r) { return runs_through_midnight(r); });
    prefer([&](const Reading &r) { return r.order == preferred; });

    // A few days can be in order by chance.
    prefer(
      [&](const Reading &r)
      {
        return days.size() > 5 && (std::is_sorted(r.midnights.begin(), r.midnights.end()) ||
                                   std::is_sorted(r.midnights.rbegin(), r.midnights.rend()));
      });

    // A year of two digits seldom comes first but with dashes, and with dots the month does not.
    const WrittenDay &day = days[0].written;
    const double other_span = readings[0].span();
    prefer(
      [&](const Reading &r)
      {
        const bool is_likely =
          day.mark == '-' ? r.span() <= 2 * other_span : 2 * r.span() < other_span;
        return r.order != DateOrder::year_first || (is_likely && day.month_at < 0);
      });
    if (day.mark == '.' && readings[0].order == DateOrder::day_first)
      prefer([](const Reading &r) { return r.order != DateOrder::month_first; });
  }

  std::vector<double> DateColumn::finish(const std::optional<DateOrder> preferred,
                                         const std::function<std::string(unsigned int)> &place)
  {
    std::vector<Reading> readings;
    std::size_t n_valid = 0;
    for (const DateOrder order :
         {DateOrder::day_first, DateOrder::month_first, DateOrder::year_first})
    {
      Reading reading = {order, {}};
      for (const Day &day : days)
        if (const std::optional<double> midnight = day.written.midnight(order))
          reading.midnights.push_back(*midnight);
        else
          break;
      n_valid = std::max(n_valid, reading.midnights.size());
      if (reading.midnights.size() == days.size())
        readings.push_back(std::move(reading));
    }
    FRACDEAL_REQUIRE(!readings.empty(), ExcBadInput, place(days[n_valid].line),
                     in_quotes(days[n_valid].text), " is no day of the calendar",
                     n_valid > 0 ? ", or has its day and month in another order than those above."
                                 : ".");

    keep_likely(readings, preferred);
    const std::vector<double> &midnights = readings[0].midnights;
    for (const Reading &other : readings)
    {
      const std::size_t k =
        std::mismatch(midnights.begin(), midnights.end(), other.midnights.begin()).first -
        midnights.begin();
      FRACDEAL_REQUIRE(k == days.size(), ExcBadInput, place(days[k].line), "in ",
                       in_quotes(days[k].text), " the day and the ",
                       other.order == DateOrder::year_first ? "year" : "month",
                       " could be swapped: it may be ", write_date(midnights[k], {}).substr(0, 10),
                       " or ", write_date(other.midnights[k], {}).substr(0, 10),
                       ", and no other date tells. Set Time/Date order, or write it in that form.");
    }
    for (std::size_t k = days.size(), row = times.size(); k-- > 0;)
      while (row > days[k].first_row)
        times[--row] += midnights[k];
    return std::move(times);
  }
} // namespace fracdeal::internal::front::csv
