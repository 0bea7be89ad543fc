// Reads the tables that the keys name, and puts their dates on the run's axis of time.

#include "inputs/key_table.h"
#include "inputs/parameters.h"
#include "inputs/table/date_column.h"
#include "inputs/table/doubts.h"
#include "inputs/table/table.h"

namespace fracdeal::internal::front
{
  namespace
  {
    using Files = std::vector<std::pair<std::string, csv::CsvFile>>;

    std::optional<DateOrder> date_order(const Keys &keys)
    {
      const std::string order = keys["Time/Date order"];
      return order == "day first"     ? DateOrder::day_first
             : order == "month first" ? DateOrder::month_first
             : order == "year first"  ? std::optional(DateOrder::year_first)
                                      : std::nullopt;
    }

    Files read_files(const Keys &keys, const Scope &scope)
    {
      const Value tables(keys, "Equation/Tables", scope);
      const Value missing(keys, "Equation/Missing values", scope);
      std::vector<double> codes;
      if (!missing.is_auto() && folded(missing.text) != "none")
        for (const Value &code :
             missing.piece(replaced(replaced(missing.text, ",-", ";-"), ", ", ";")).list(';'))
          codes.push_back(code.real());

      Files files;
      std::set<std::string> names;
      for (const TableEntry &entry : tables_in(tables.text, tables.origin))
      {
        tables.require(!is_reserved(entry.name) && !can_be_hidden(entry.name) &&
                         names.insert(entry.name).second,
                       "The name '", entry.name, "' is taken.");
        blame(keys, "Equation/Tables",
              [&]
              {
                csv::CsvFile file = csv::read_csv(entry.path, entry.columns, date_order(keys));
                if (!codes.empty())
                  csv::drop_codes(file, codes);
                if (folded(missing.text) != "none")
                  csv::refuse_likely_codes(file);
                csv::review(file);
                files.emplace_back(entry.name, std::move(file));
              });
      }
      return files;
    }

    /// What t = 0 is. Dates with an offset are in UTC, and the others on the clock of `offset`.
    struct Start
    {
      Start(const Value &key, const Keys &keys, const Files &files)
      {
        if (!key.text.empty())
        {
          const std::optional<Stamp> stamp = read_stamp(key.text);
          key.require(stamp && stamp->day && !stamp->has_unknown_zone,
                      "Expected a date as in 2024-03-01 08:00 or 2024-03-01 08:00+01:00, but got ",
                      in_quotes(key.text), ".");
          csv::DateColumn column;
          column.add(*stamp, key.text, 0);
          time =
            column.finish(date_order(keys), [&](unsigned int) { return key.origin + ": "; })[0];
          offset = stamp->offset;
        }
        const bool is_given = time.has_value();
        const bool has_own_offset = offset.has_value();
        const csv::CsvFile *with_offset = nullptr;
        const csv::CsvFile *without_offset = nullptr;
        for (const auto &[name, file] : files)
        {
          if (!file.has_dates || has_own_offset)
            continue;
          (file.offsets.empty() ? without_offset : with_offset) = &file;
          key.require(with_offset == nullptr || without_offset == nullptr, "The dates in ",
                      with_offset != nullptr ? with_offset->path : "",
                      " have an offset from UTC, but those in ",
                      without_offset != nullptr ? without_offset->path : "",
                      " have none. Give a Start date with theirs, as in 2024-03-01 08:00+01:00.");
          const std::vector<double> &dates = file.columns[file.time_argument];
          const double earliest = *std::min_element(dates.begin(), dates.end());
          if (is_given)
          {
            const std::optional<int> own = offset_near(file, *time);
            key.require(!offset || offset == own,
                        "The tables have different offsets from UTC, so "
                        "the Start date needs one too, as in 2024-03-01 08:00+01:00.");
            offset = own;
          }
          else if (!time || earliest < *time)
            std::tie(time, offset) = std::pair(earliest, offset_near(file, earliest, false));
        }
        if (is_given && !has_own_offset)
          *time -= offset.value_or(0) * microseconds_per_minute;
      }

      /// That of the row whose date is nearest to a time, which is local or in UTC.
      static std::optional<int>
      offset_near(const csv::CsvFile &file, const double time, const bool is_local = true)
      {
        const std::vector<double> &dates = file.columns[file.time_argument];
        std::pair<double, std::optional<int>> best = {HUGE_VAL, std::nullopt};
        std::size_t end = dates.size();
        for (auto change = file.offsets.rbegin(); change != file.offsets.rend(); ++change)
          for (const double shift = is_local ? change->second * microseconds_per_minute : 0;
               end > change->first; --end)
            best = std::min(best, {std::abs(dates[end - 1] + shift - time), change->second});
        return best.second;
      }

      std::optional<double> time;
      std::optional<int> offset;
    };
  } // namespace

  void read_tables(Inputs &inputs)
  {
    const Keys &keys = inputs.keys;
    Files files = read_files(keys, inputs.scope);
    const Start start(Value(keys, "Time/Start date", inputs.scope), keys, files);
    const Value unit_key(keys, "Time/Unit", inputs.scope);
    const double unit = microseconds_in(unit_key.text);
    const char *choices = " Set it to seconds, minutes, hours, days or years.";
    const auto date_at = [start, unit](const double t)
    {
      const double time = std::round(*start.time + t * unit);
      return write_date(time, start.offset, std::fmod(time, 1e6) != 0);
    };

    for (auto &entry : files)
    {
      const std::string &name = entry.first;
      csv::CsvFile &file = entry.second;
      std::string note = " It is " + file.title;
      if (file.time_argument != std::string::npos)
      {
        unit_key.require(unit > 0, file.path, " has ", file.has_dates ? "dates" : "clock times",
                         ", which need the unit of t.", choices);
        const double shift = file.offsets.empty() ? start.offset.value_or(0) : 0;
        const double origin = file.has_dates ? *start.time + shift * microseconds_per_minute : 0;
        Extent times;
        for (double &time : file.columns[file.time_argument])
          times.add(time = (time - origin) / unit);
        if (file.has_dates)
        {
          note += ", from " + date_at(times.least) + " to " + date_at(times.largest);
          file.spelled = date_at;
        }
      }
      for (const std::string &warning : file.warnings)
        inputs.warnings.push_back(keys.origin("Equation/Tables") + ": " + warning);
      blame(keys, "Equation/Tables",
            [&] { inputs.scope.tables[name] = std::make_shared<const Table>(std::move(file)); });
      inputs.notes.push_back(
        message("Table ", name, ": ", inputs.scope.tables[name]->describe(), '.', note, '.'));
    }
    if (start.time)
    {
      unit_key.require(unit > 0, "A Start date needs the unit of t.", choices);
      inputs.start_date = date_at(0);
      inputs.notes.push_back("t is in " + unit_key.text + " since " + inputs.start_date + '.');
    }
  }
} // namespace fracdeal::internal::front
