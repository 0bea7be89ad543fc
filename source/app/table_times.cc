#include "app/table_times.h"

#include "app/table/table.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace fracdeal::app
{
  namespace
  {
    using kernels::Operation;
    using Kind = Formula::Part::Kind;
    constexpr unsigned int time_bit = 8;

    /// slope t + offset.
    struct Line
    {
      double slope;
      double offset;
    };

    /// `lines` has those of the earlier parts.
    std::optional<Line> line_of(const Formula::Part &part,
                                const std::vector<std::optional<Line>> &lines)
    {
      if (part.kind == Kind::number)
        return Line{0, part.number};
      if (part.kind == Kind::variable && part.variables == time_bit)
        return Line{1, 0};
      if (part.kind != Kind::operation || !lines[part.arguments[0]] ||
          !lines[part.arguments.back()])
        return std::nullopt;
      const Line a = *lines[part.arguments[0]];
      const Line b = *lines[part.arguments.back()];
      if (part.operation == Operation::negate)
        return Line{-a.slope, -a.offset};
      if (part.operation == Operation::add)
        return Line{a.slope + b.slope, a.offset + b.offset};
      if (part.operation == Operation::subtract)
        return Line{a.slope - b.slope, a.offset - b.offset};
      if (part.operation == Operation::multiply && a.slope * b.slope == 0)
        return Line{a.slope * b.offset + a.offset * b.slope, a.offset * b.offset};
      if (part.operation == Operation::divide && b.slope == 0)
        return Line{a.slope / b.offset, a.offset / b.offset};
      return std::nullopt;
    }

    void add_times(TableTimes &times,
                   const Table &table,
                   const unsigned int argument,
                   const Line line,
                   const double end_time,
                   const std::size_t most)
    {
      const auto time_of = [&](const double knot) { return (knot - line.offset) / line.slope; };
      const auto is_within = [&](const double knot)
      { return time_of(knot) > 0 && time_of(knot) < end_time; };
      std::vector<double> knots;
      std::copy_if(table.knots(argument).begin(), table.knots(argument).end(),
                   std::back_inserter(knots), is_within);
      const bool is_series = table.n_arguments() == 1;
      if (knots.empty())
        return;

      std::vector<double> values(knots.size());
      for (std::size_t k = 0; k < knots.size() && is_series; ++k)
        values[k] = table(&knots[k]);
      const auto add_extremes =
        [&](std::vector<double> &to, const std::size_t begin, const std::size_t end)
      {
        const auto [low, high] = std::minmax_element(values.data() + begin, values.data() + end);
        to.insert(to.end(),
                  {time_of(knots[low - values.data()]), time_of(knots[high - values.data()])});
      };
      const std::size_t stretch = 2 * knots.size() / most + 1;
      for (std::size_t k = 0; k < knots.size(); k += stretch)
        add_extremes(times.rows, k, std::min(k + stretch, knots.size()));
      if (!is_series)
        return;
      add_extremes(times.extremes, 0, knots.size());
      for (std::size_t k = 0, n = 0; k < table.jumps().size() && n < most; ++k)
        if (is_within(table.jumps()[k]))
        {
          // The second time lies after the jump, whose value the next row need not show.
          const double time = time_of(table.jumps()[k]);
          times.rows.insert(times.rows.end(), {time, time * (1 + 1e-14)});
          ++n;
        }
    }
  } // namespace

  TableTimes::TableTimes(const Formula &formula, const double end_time, const std::size_t most)
  {
    // A part is `loose` if t reaches it in another way than through the rows of a table.
    std::vector<std::optional<Line>> lines;
    std::vector<bool> is_loose;
    for (const Formula::Part &part : formula.parts)
    {
      lines.push_back(line_of(part, lines));
      bool loose = part.kind == Kind::variable && part.variables == time_bit;
      for (unsigned int a = 0; a < part.arguments.size(); ++a)
      {
        const std::optional<Line> &line = lines[part.arguments[a]];
        if (part.table != nullptr && line && std::isnormal(line->slope))
          add_times(*this, *part.table, a, *line, end_time, most);
        else
          loose = loose || is_loose[part.arguments[a]];
      }
      is_loose.push_back(loose);
    }
    is_tabulated = !is_loose[formula.result];
    std::sort(rows.begin(), rows.end());
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  }
} // namespace fracdeal::app
