#include "problem/table_times.h"

#include "inputs/expression/formula_on_points.h"
#include "inputs/table/table.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace fracdeal::internal::front
{
  namespace
  {
    using Kind = Formula::Part::Kind;
    constexpr unsigned int time_bit = Formula::time_bit;
    using Line = Formula::Line;

    /// Whether a part is linear in those of its arguments that depend on time, and they in turn are
    /// marked as linear.
    bool
    is_linear(const Formula::Part &part, const Formula &formula, const std::vector<bool> &linear)
    {
      const auto changes = [&](const std::size_t a)
      { return (formula.parts[part.arguments[a]].variables & time_bit) != 0; };
      if ((part.variables & time_bit) == 0)
        return true;
      if (part.kind != Kind::operation ||
          !std::all_of(part.arguments.begin(), part.arguments.end(),
                       [&](const std::size_t argument) { return linear[argument]; }))
        return false;
      return part.operation == Operation::negate || part.operation == Operation::add ||
             part.operation == Operation::subtract ||
             (part.operation == Operation::multiply && !(changes(0) && changes(1))) ||
             (part.operation == Operation::divide && !changes(1)) ||
             (part.operation == Operation::select && !changes(0));
    }

    /// When an argument is at a row of its table.
    struct Passage
    {
      double time;
      double knot;
    };

    /// Adds those in (from, to], where the argument is this line.
    void add_passages(std::vector<Passage> &passages,
                      const std::vector<double> &knots,
                      const Line line,
                      const double from,
                      const double to)
    {
      const double a = line.slope * from + line.offset;
      const double b = line.slope * to + line.offset;
      for (auto knot = std::lower_bound(knots.begin(), knots.end(), std::min(a, b));
           knot != knots.end() && *knot <= std::max(a, b) && line.slope != 0; ++knot)
        if (const double time = (*knot - line.offset) / line.slope; time > 0)
          passages.push_back({time, *knot});
    }

    /// Finds the passages of any argument, by halving each of some thousand intervals until it is a
    /// line there. It says whether it could afford that.
    bool trace(std::vector<Passage> &passages,
               const std::vector<double> &knots,
               const Formula &argument,
               Variables variables,
               const double end_time)
    {
      std::size_t looks_left = 4'000'000;
      const auto at = [&](const double time)
      {
        variables[time_variable] = time;
        double value = std::nan("");
        succeeds([&] { value = argument(variables); });
        return value;
      };
      const std::function<void(double, double, double, double)> search =
        [&](const double from, const double to, const double first, const double last)
      {
        if (looks_left == 0 || passages.size() > 4'000'000 || to - from < 1e-13 * end_time)
          return;
        --looks_left;

        // Off the middle, so that a whole number of periods does not look like a line.
        const double between = from + 0.45 * (to - from);
        const double value = at(between);
        if (!std::isfinite(first + value + last))
          return;
        const double slope = (last - first) / (to - from);
        const double off_line = std::abs(value - first - slope * (between - from));
        const auto next =
          std::lower_bound(knots.begin(), knots.end(), std::min(first, last) - 4 * off_line);
        if (next == knots.end() || *next > std::max(first, last) + 4 * off_line)
          return;
        if (off_line <= 1e-13 * (std::abs(first) + std::abs(last) + std::abs(slope) * to))
          return add_passages(passages, knots, {slope, first - slope * from}, from, to);
        search(from, between, first, value);
        search(between, to, value, last);
      };
      constexpr int n = 8192;
      for (int k = 0; k < n; ++k)
        search(end_time * k / n, end_time * (k + 1) / n, at(end_time * k / n),
               at(end_time * (k + 1) / n));
      return looks_left > 0 && passages.size() <= 4'000'000;
    }

    /// Whether a series is constant on both sides of a row, which then says nothing.
    bool is_idle(const Table &series, const double knot)
    {
      const std::vector<double> &knots = series.knots(0);
      const auto own = std::lower_bound(knots.begin(), knots.end(), knot);
      const double before = own != knots.begin() ? (knot + *std::prev(own)) / 2 : knot;
      const double after = std::next(own) != knots.end() ? (knot + *std::next(own)) / 2
                                                         : std::numeric_limits<double>::max();
      return series(&before) == series(&knot) && series(&after) == series(&knot);
    }

    /// Says whether all of them were taken.
    bool take(std::vector<double> &rows,
              std::vector<double> &extremes,
              const Table &table,
              const std::vector<Passage> &passages,
              const std::size_t most)
    {
      const bool is_series = table.n_arguments() == 1;
      std::vector<double> moments;
      std::vector<double> values;
      for (std::size_t n_jumps = 0, k = 0; k < passages.size(); ++k)
      {
        const auto [time, knot] = passages[k];
        const bool jumps =
          is_series && std::binary_search(table.jumps().begin(), table.jumps().end(), knot);
        if (is_series && !jumps && is_idle(table, knot))
          continue;
        moments.push_back(time);
        values.push_back(is_series ? table(&knot) : 0);

        // The second time lies after the jump, whose value the next row need not show.
        if (jumps && n_jumps++ < most)
          rows.insert(rows.end(), {time, time * (1 + 1e-14)});
      }

      const auto add_extremes =
        [&](std::vector<double> &to, const std::size_t begin, const std::size_t end)
      {
        const auto [low, high] = std::minmax_element(values.data() + begin, values.data() + end);
        to.insert(to.end(), {moments[low - values.data()], moments[high - values.data()]});
      };
      const std::size_t stretch = moments.size() <= most ? 1 : 2 * moments.size() / most;
      for (std::size_t k = 0; k < moments.size(); k += stretch)
        add_extremes(rows, k, std::min(k + stretch, moments.size()));
      if (is_series && !moments.empty())
        add_extremes(extremes, 0, moments.size());
      return stretch == 1;
    }

    void sort_without_repeats(std::vector<double> &times)
    {
      std::sort(times.begin(), times.end());
      times.erase(std::unique(times.begin(), times.end()), times.end());
    }

    double least_spacing(const std::vector<Passage> &passages)
    {
      double least = std::numeric_limits<double>::infinity();
      for (std::size_t k = 1; k < passages.size(); ++k)
        if (passages[k].knot != passages[k - 1].knot)
          least = std::min(least, std::abs(passages[k].time - passages[k - 1].time));
      return least;
    }

    using TableArguments = std::array<double, 3>;

    /// All knots of the arguments other than `along`.
    std::vector<TableArguments> lines_of(const Table &table, const unsigned int along)
    {
      std::vector<TableArguments> lines(1);
      for (unsigned int a = 0; a < table.n_arguments(); ++a)
        if (a != along)
        {
          std::vector<TableArguments> more;
          for (TableArguments line : lines)
            for (const double knot : table.knots(a))
            {
              line[a] = knot;
              more.push_back(line);
            }
          lines = std::move(more);
        }
      return lines;
    }

    /// For each knot of argument a, the line that lies farthest off the chord between the knots
    /// around it. Of more than `most` such lines, those with the largest bends.
    std::vector<TableArguments> most_bent(const std::vector<TableArguments> &lines,
                                          const Table &table,
                                          const unsigned int a,
                                          const std::size_t most)
    {
      if (lines.size() == 1)
        return lines;
      const std::vector<double> &knots = table.knots(a);
      std::vector<std::pair<double, std::size_t>> worst(knots.size());
      for (std::size_t line = 0; line < lines.size(); ++line)
      {
        const auto value = [&](const std::size_t k)
        {
          TableArguments at = lines[line];
          at[a] = knots[k];
          return table(at.data());
        };
        for (std::size_t k = 0; k < knots.size(); ++k)
        {
          // Beyond its ends a table is constant.
          const std::size_t before = k > 0 ? k - 1 : k;
          const std::size_t after = k + 1 < knots.size() ? k + 1 : k;
          const double fraction = before < k && k < after
                                    ? (knots[k] - knots[before]) / (knots[after] - knots[before])
                                    : 0.5;
          const double chord = value(before) + fraction * (value(after) - value(before));
          worst[k] = std::max(worst[k], {std::abs(value(k) - chord), line});
        }
      }

      std::sort(worst.rbegin(), worst.rend());
      std::vector<bool> is_taken(lines.size());
      std::vector<TableArguments> chosen;
      for (const auto &[bend, line] : worst)
        if (!is_taken[line] && chosen.size() < most)
        {
          is_taken[line] = true;
          chosen.push_back(lines[line]);
        }
      return chosen;
    }

    /// The course in time of one look-up in a formula, whatever the formula does with it. Those of
    /// its arguments that have t must have nothing else, and meet the table's rows at the times
    /// `rows`. A series gives one point. The points of a grid are its lines along t: for each row
    /// the one that bends most there.
    Signal
    signal_of_table(const Formula &formula, const Formula::Part &look_up, std::vector<double> rows)
    {
      // The scan of a signal keeps its value at each row and point.
      constexpr std::size_t most_samples = 10'000'000;
      const Table &table = *look_up.table;
      std::vector<TableArguments> lines;

      // An argument that depends on the place has no formula, and keeps the knot of its line.
      std::vector<std::optional<Formula>> formulas(table.n_arguments());
      for (unsigned int a = 0; a < table.n_arguments(); ++a)
      {
        const unsigned int variables = formula.parts[look_up.arguments[a]].variables;
        if ((variables & ~Formula::time_bit) == 0)
          formulas[a] = formula.up_to(look_up.arguments[a]);
        if (variables == Formula::time_bit)
          for (const TableArguments &line :
               most_bent(lines_of(table, a), table, a, most_samples / rows.size() + 1))
            lines.push_back(line);
      }

      Signal signal = {};
      signal.n_points = lines.size();
      signal.value = [lines, formulas, &table](const double time, const std::size_t point)
      {
        TableArguments at = lines[point];
        for (std::size_t a = 0; a < formulas.size(); ++a)
          at[a] = formulas[a] ? (*formulas[a])({0, 0, 0, time, 0}) : at[a];
        return table(at.data());
      };
      signal.rows = std::move(rows);
      signal.is_selection = true;
      return signal;
    }
  } // namespace

  TableTimes::TableTimes(const Formula &formula,
                         const double end_time,
                         const std::size_t most,
                         const Variables &example)
  {
    // A part is `loose` if t reaches it in another way than through known rows of a table.
    const std::vector<std::optional<Line>> lines = formula.lines();
    std::vector<bool> is_loose;
    std::vector<bool> linear;
    for (const Formula::Part &part : formula.parts)
    {
      bool loose = part.kind == Kind::variable && part.variables == time_bit;
      std::vector<double> own_rows;
      bool has_known_rows = true;
      for (unsigned int a = 0; a < part.arguments.size(); ++a)
      {
        const std::size_t argument = part.arguments[a];
        const unsigned int variables = formula.parts[argument].variables;
        if (part.table == nullptr || (variables & time_bit) == 0)
        {
          loose = loose || is_loose[argument];
          continue;
        }

        std::vector<Passage> passages;
        const std::vector<double> &knots = part.table->knots(a);
        const bool is_line = lines[argument] && std::isnormal(lines[argument]->slope);
        if (is_line)
          add_passages(passages, knots, *lines[argument], 0, end_time);
        else if (!trace(passages, knots, formula.up_to(argument), example, end_time) ||
                 variables != time_bit)
          unknown_spacing = std::min(unknown_spacing, least_spacing(passages));
        has_known_rows = has_known_rows && variables == time_bit;
        loose = !take(own_rows, extremes, *part.table, passages, most) || !is_line || loose;
      }
      is_loose.push_back(loose);
      linear.push_back(is_linear(part, formula, linear));
      sort_without_repeats(own_rows);
      rows.insert(rows.end(), own_rows.begin(), own_rows.end());
      if (has_known_rows && !own_rows.empty() && formula.parts.back().variables != time_bit)
      {
        tables.push_back(signal_of_table(formula, part, std::move(own_rows)));
        tables.back().is_tabulated = !loose;
        linear.back() = part.table->n_arguments() == 1;
      }
    }
    is_tabulated = !is_loose.back();
    follows_one_series = linear.back() && tables.size() == 1;
    sort_without_repeats(rows);
  }
} // namespace fracdeal::internal::front
