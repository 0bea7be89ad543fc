#include "inputs/table/doubts.h"

#include "base/extent.h"
#include "inputs/table/rows.h"

#include <cmath>
#include <map>

namespace fracdeal::internal::front::csv
{
  namespace
  {
    /// Those that loggers, agencies and file formats are known to write.
    bool is_common_code(const double value)
    {
      constexpr double negative[] = {99, 99.9, 99.99, 888.88, 888.9, 999.25, 32768};
      constexpr double either[] = {999,   999.9,   999.99, 999.999, 6999,     7999,
                                   8888,  9999,    9999.9, 9999.99, 9999.999, 32767,
                                   99999, 99999.9, 999999, 9999999, 1e20};
      const double size = std::abs(value);

      // They may have passed through single precision.
      const auto is_near = [&](const double code) { return std::abs(size - code) < 1e-7 * code; };
      return size >= 99 &&
             ((size >= 1e30 && size < 4e38) ||
              std::any_of(std::begin(either), std::end(either), is_near) ||
              (value < 0 && std::any_of(std::begin(negative), std::end(negative), is_near)));
    }

    /// The range of the other values. A few that lie nearer to a code than to the bulk do not
    /// count, since they are often means over codes and readings.
    Extent range_beside(const double code, const std::size_t n_codes, std::vector<double> &others)
    {
      const auto middle = others.begin() + static_cast<std::ptrdiff_t>(others.size() / 2);
      std::nth_element(others.begin(), middle, others.end());
      Extent all;
      Extent bulk;
      std::size_t n_outside = 0;
      for (const double value : others)
      {
        all.add(value);
        if (std::abs(value - code) < 2 * std::abs(value - *middle))
          ++n_outside;
        else
          bulk.add(value);
      }
      return n_outside <= n_codes && 3 * n_outside < others.size() ? bulk : all;
    }

    bool stands_far(const double code, const Extent &others)
    {
      if (others.is_empty())
        return code <= -999 || code == 1e30;
      const double gap = std::max(others.least - code, code - others.largest);
      if (std::abs(code) >= 1e20)
        return gap > 1e6 * others.magnitude() && (code != 1e20 || others.magnitude() > 0);
      return gap > std::max(others.width(), 0.5 * std::abs(code)) ||
             (code < 0 && others.least >= 0);
    }

    /// A schedule is constant on one side of a jump. A record whose times repeat is not.
    void review_repeats(CsvFile &file)
    {
      const std::vector<double> &x = file.columns[0];
      const std::vector<double> &y = file.columns[1];
      std::vector<std::size_t> odd;
      for (std::size_t row = 1; row < x.size(); ++row)
      {
        if (x[row] != x[row - 1])
          continue;
        const bool is_hourly =
          row > 1 && std::abs(x[row] - x[row - 2]) == 60 * microseconds_per_minute;
        FRACDEAL_REQUIRE(!file.has_dates || !file.offsets.empty() || !is_hourly ||
                           !may_end_summer_time(x[row]),
                         ExcBadInput, file.where(row), write_date(x[row], {}),
                         " comes twice, as if the clock was set back for the winter. Give the "
                         "dates their offsets from UTC, or write all in standard time.");
        if (y[row] != y[row - 1] && (row < 2 || y[row - 2] != y[row - 1]) &&
            (row + 1 == x.size() || y[row + 1] != y[row]))
          odd.push_back(row);
      }
      if (odd.empty())
        return;
      FRACDEAL_REQUIRE(odd.size() < 3 || 3 * odd.size() < x.size(), ExcBadInput, file.where(odd[0]),
                       "like most times of the file, this comes twice with different values. Do "
                       "the rows belong to two series, or lack their clock times?",
                       file.advice);
      file.warnings.push_back(
        message(file.where(odd[0]), "this time comes twice, which makes a jump",
                odd.size() > 1 ? message(", as do ", odd.size() - 1, " more.") : "."));
    }

    /// Of a record that is otherwise evenly spaced.
    void review_gaps(CsvFile &file)
    {
      const std::vector<double> &x = file.columns[0];
      const auto step = [&](const std::size_t row) { return std::abs(x[row] - x[row - 1]); };
      if (x.size() < 10)
        return;
      const double usual = std::min(step(x.size() / 2), step(x.size() / 2 + 1));
      std::size_t n_usual = 0;
      std::size_t n_gaps = 0;
      std::size_t longest = 1;
      for (std::size_t row = 1; row < x.size(); ++row)
      {
        n_usual += std::abs(step(row) - usual) < 0.12 * usual ? 1 : 0;
        n_gaps += step(row) > 10 * usual ? 1 : 0;
        longest = step(row) > step(longest) ? row : longest;
      }
      if (5 * n_usual > 4 * x.size() && n_gaps > 0)
        file.warnings.push_back(
          message(file.where(longest), "a gap of ", std::round(step(longest) / usual),
                  " of the usual intervals ends here. The table is a straight "
                  "line across it",
                  n_gaps > 1 ? message(", and across ", n_gaps - 1, " more.") : "."));
    }
  } // namespace

  void drop_codes(CsvFile &file, const std::vector<double> &codes)
  {
    std::size_t n_kept = 0;
    auto change = file.offsets.begin();
    for (std::size_t row = 0; row < file.lines.size(); ++row)
    {
      if (change != file.offsets.end() && change->first == row)
        change++->first = n_kept;
      if (std::count(codes.begin(), codes.end(), file.columns.back()[row]) > 0)
      {
        file.skip(file.lines[row]);
        continue;
      }
      for (std::vector<double> &column : file.columns)
        column[n_kept] = column[row];
      file.lines[n_kept++] = file.lines[row];
    }
    FRACDEAL_REQUIRE(n_kept > 0, ExcBadInput, file.where(0), "no row has a value for ", file.title,
                     ".");
    for (std::vector<double> &column : file.columns)
      column.resize(n_kept);
    file.lines.resize(n_kept);
  }

  void refuse_likely_codes(const CsvFile &file)
  {
    const std::vector<double> &values = file.columns.back();
    std::map<double, std::size_t> codes;
    std::vector<double> others;
    others.reserve(values.size());
    for (const double value : values)
      if (is_common_code(value))
        ++codes[value];
      else
        others.push_back(value);

    // Many different ones are measurements in a large unit.
    for (const auto &[code, count] : codes)
      FRACDEAL_REQUIRE(
        codes.size() > 20 || !stands_far(code, range_beside(code, count, others)), ExcBadInput,
        file.where(std::find(values.begin(), values.end(), code) - values.begin()), exactly(code),
        " stands far from all other values, and looks like a code for a missing "
        "value. To skip such rows, add it to Equation/Missing values. If it is a "
        "measurement, set that key to none.");
  }

  void review(CsvFile &file)
  {
    const bool is_series = file.columns.size() == 2;
    if (const std::size_t n = file.n_skipped; n > 0)
      file.warnings.push_back(message(file.path, ": ", n, n == 1 ? " row" : " rows",
                                      " without a value ", n == 1 ? "is" : "are", " skipped, ",
                                      n == 1 ? "on line " : "from line ", file.first_skipped,
                                      n == 1 ? "." : " on."));
    if (is_series && (file.has_dates || file.has_other_columns))
      review_repeats(file);
    if (is_series && (file.has_dates || file.n_skipped > 0))
      review_gaps(file);
  }
} // namespace fracdeal::internal::front::csv
