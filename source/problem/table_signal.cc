#include "problem/table_signal.h"

#include "inputs/table/table.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace fracdeal::internal::front
{
  namespace
  {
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
  } // namespace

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
} // namespace fracdeal::internal::front
