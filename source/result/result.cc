#include <fracdeal/result/result.h>

#include "inputs/table/dates.h"
#include "inputs/text.h"

#include <algorithm>
#include <ostream>

namespace fracdeal
{
  namespace
  {
    /// Names and their values.
    using TableColumns = std::vector<std::pair<std::string, const std::vector<double> *>>;

    void write_table(std::ostream &out, const Result &result, const TableColumns &columns)
    {
      const std::vector<std::string> dates = result.dates();
      out << 't';
      for (const auto &[name, values] : columns)
        out << ',' << name;
      out << (dates.empty() ? "" : ",date");
      for (std::size_t row = 0; row < result.times.size(); ++row)
      {
        out << '\n' << internal::front::exactly(result.times[row]);
        for (const auto &[name, values] : columns)
          out << ',' << internal::front::exactly((*values)[row]);
        if (!dates.empty())
          out << ',' << dates[row];
      }
      out << '\n';
    }
  } // namespace

  std::vector<std::string> Result::dates() const
  {
    using namespace internal::front;
    const std::optional<Stamp> start = read_stamp(summary.start_date);
    if (!start || !start->day)
      return {};
    const double first = start->day->midnight(DateOrder::year_first).value_or(0) +
                         start->clock.value_or(0) -
                         start->offset.value_or(0) * microseconds_per_minute;
    const double unit = microseconds_in(summary.time_unit);
    const auto are_close = [&](const double a, const double b) { return (b - a) * unit < 0.999e6; };
    const bool has_fractions =
      std::adjacent_find(times.begin(), times.end(), are_close) != times.end();
    std::vector<std::string> all;
    all.reserve(times.size());
    for (const double t : times)
      all.push_back(write_date(first + t * unit, start->offset, has_fractions));
    return all;
  }

  void Result::write_probes(std::ostream &out) const
  {
    TableColumns columns;
    for (std::size_t k = 0; k < probes.size(); ++k)
      columns.emplace_back('"' + probe_names[k] + '"', &probes[k]);
    write_table(out, *this, columns);
  }

  void Result::write_balance(std::ostream &out) const
  {
    TableColumns columns = {{"content", &content}};
    for (const auto &[id, values] : fluxes)
      columns.emplace_back("flux_" + std::to_string(id), &values);
    for (const auto &[id, values] : passed)
      columns.emplace_back("passed_" + std::to_string(id), &values);
    write_table(out, *this, columns);
  }

  void ResultSink::take_snapshot(const std::size_t number, Snapshot snapshot)
  {
    result.snapshots.resize(std::max(result.snapshots.size(), number + 1));
    result.snapshots[number] = std::move(snapshot);
  }

  void ResultSink::take_result(Result latest)
  {
    latest.snapshots = std::move(result.snapshots);
    result = std::move(latest);
  }
} // namespace fracdeal
