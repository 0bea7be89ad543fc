#include "inputs/table/table.h"

#include "base/extent.h"
#include "base/require.h"
#include "inputs/table/csv_file.h"
#include "inputs/text.h"

#include <cmath>
#include <cstdint>
#include <numeric>
#include <set>
#include <unordered_set>

namespace fracdeal::internal::front
{
  namespace
  {
    std::string point_name(const std::vector<double> &point)
    {
      std::string name;
      for (const double x : point)
        name += (name.empty() ? "(" : ", ") + exactly(x);
      return name + ")";
    }

    /// This form is exact for the weight 0, and for a == b.
    double between(const double a, const double b, const double weight)
    {
      return a + weight * (b - a);
    }

    /// Interpolates in the cell that has `corner`, and its other corners at these offsets from it.
    template <unsigned int dim>
    double in_cell(const double *corner, const std::size_t *offsets, const double *weights)
    {
      if constexpr (dim == 0)
        return *corner;
      else
        return between(in_cell<dim - 1>(corner, offsets + 1, weights + 1),
                       in_cell<dim - 1>(corner + *offsets, offsets + 1, weights + 1), *weights);
    }

    std::vector<double> distinct(const std::vector<double> &column)
    {
      // A grid has far fewer knots than rows, so that this is faster than sorting the rows.
      const std::unordered_set<double> set(column.begin(), column.end());
      std::vector<double> knots(set.begin(), set.end());
      std::sort(knots.begin(), knots.end());
      return knots;
    }

    /// Turns descending rows around, and refuses any other disorder.
    void make_ascending(csv::CsvFile &file)
    {
      const std::vector<double> &x = file.columns[0];
      // Going by the majority blames the row that is out of place, even if it is the first.
      std::ptrdiff_t rises = 0;
      for (std::size_t row = 1; row < x.size(); ++row)
        rises += static_cast<int>(x[row] > x[row - 1]) - static_cast<int>(x[row] < x[row - 1]);
      const bool descending = rises < 0;
      for (std::size_t row = 1; row < x.size(); ++row)
        FRACDEAL_REQUIRE(descending ? x[row] <= x[row - 1] : x[row] >= x[row - 1], ExcBadInput,
                         file.where(row), file.spelled(x[row]), " is out of order after ",
                         file.spelled(x[row - 1]), " on line ", file.lines[row - 1],
                         ". Correct it, or sort the rows.",
                         file.has_dates ? " If a clock was set back, give the dates their offsets "
                                          "from UTC."
                                        : file.advice);
      if (descending)
      {
        for (std::vector<double> &column : file.columns)
          std::reverse(column.begin(), column.end());
        std::reverse(file.lines.begin(), file.lines.end());
      }
    }

    /// A likely reason why the knots of a column do not make a full grid, or nothing.
    std::string
    grid_hint(const std::vector<double> &knots, const std::size_t column, const std::size_t n_rows)
    {
      for (std::size_t i = 1; i < knots.size(); ++i)
        if (knots[i] - knots[i - 1] < 1e-6 * (knots.back() - knots.front()))
          return message(" Column ", column + 1, " has both ", exactly(knots[i - 1]), " and ",
                         exactly(knots[i]), ": round them if they are one.");
      if (knots.size() == n_rows)
        return " Scattered points must be put on a grid first. If this is a series, two of the "
               "columns must be chosen, and numbers must hold no bare commas.";
      return "";
    }

    /// The knots of one argument, with an index that finds the interval of a point.
    struct Axis
    {
      /// Takes distinct knots in ascending order.
      explicit Axis(std::vector<double> ascending)
        : knots(std::move(ascending))
        , knots_before(knots.size() + 1)
      {
        // A range too small to divide by leaves all knots in one bucket.
        const double range = knots.back() - knots.front();
        if (range > 1e-290)
          buckets_per_unit = static_cast<double>(knots.size() - 1) / range;
        for (const double knot : knots)
          ++knots_before[bucket(knot) + 1];
        std::partial_sum(knots_before.begin(), knots_before.end(), knots_before.begin());
      }

      /// The range is cut into as many equal buckets as there are knots.
      std::size_t bucket(const double x) const
      {
        // Even knots lie in the middle of their buckets, so that each has one in spite of rounding.
        const double position = (x - knots.front()) * buckets_per_unit + 0.5;
        return static_cast<std::uint32_t>(position);
      }

      /// The last knot at or below x, which must not lie outside the knots.
      std::size_t find(const double x) const
      {
        // bucket() never decreases, even with rounding. So the knots of earlier buckets are below
        // x, and those of later ones above it.
        const std::uint32_t *range = &knots_before[bucket(x)];
        const double *first = knots.data();
        return std::upper_bound(first + range[0], first + range[1], x) - first - 1;
      }

      std::vector<double> knots;
      double buckets_per_unit = 0;

      /// For each bucket and one more, the number of knots in the buckets before it.
      std::vector<std::uint32_t> knots_before;
    };
  } // namespace

  struct Table::Rows
  {
    explicit Rows(csv::CsvFile file)
      : n_rows(file.lines.size())
      , advice(file.advice)
    {
      file.columns.size() == 2 ? make_series(file) : make_grid(file);
    }

    void make_series(csv::CsvFile &file)
    {
      make_ascending(file);
      const std::vector<double> &x = file.columns[0];
      const std::vector<double> &y = file.columns[1];
      std::vector<double> places;
      for (std::vector<double> *list : {&places, &values, &values_above})
        list->reserve(n_rows);
      for (std::size_t row = 0; row < n_rows; ++row)
        if (row == 0 || x[row] != x[row - 1])
        {
          places.push_back(x[row]);
          values.push_back(y[row]);
          values_above.push_back(y[row]);
        }
        else if (y[row] != y[row - 1])
        {
          FRACDEAL_REQUIRE(
            jump_knots.empty() || jump_knots.back() != x[row], ExcBadInput, file.where(row),
            "the value changes a second time at ", file.spelled(x[row]),
            ". A jump has two rows: the value before it and the one after. Delete "
            "the others, or save the first column with more digits. A grid needs a third column.");
          jump_knots.push_back(x[row]);
          values_above.back() = y[row];
        }
      if (jump_knots.empty())
        values_above = std::vector<double>();
      axes.emplace_back(std::move(places));
    }

    void make_grid(const csv::CsvFile &file)
    {
      // Scattered points span a grid too large to store or even to count. But one of its first
      // n_rows + 1 points must be missing then, so that counts and indices can stop there.
      const std::size_t dim = file.columns.size() - 1;
      std::size_t n_points = 1;
      for (std::size_t d = 0; d < dim; ++d)
      {
        axes.emplace_back(distinct(file.columns[d]));
        n_points = std::min(n_points * axes[d].knots.size(), n_rows + 1);
      }
      const auto point_at = [&](std::size_t index)
      {
        std::vector<double> point(dim);
        for (std::size_t d = dim; d-- > 0; index /= axes[d].knots.size())
          point[d] = axes[d].knots[index % axes[d].knots.size()];
        return point_name(point);
      };

      values.resize(n_points);
      std::vector<unsigned int> lines(n_points);
      for (std::size_t row = 0; row < n_rows; ++row)
      {
        std::size_t index = 0;
        for (std::size_t d = 0; d < dim; ++d)
          index =
            std::min(index * axes[d].knots.size() + axes[d].find(file.columns[d][row]), n_points);
        if (index == n_points)
          continue;
        const double value = file.columns[dim][row];
        FRACDEAL_REQUIRE(lines[index] == 0 || values[index] == value, ExcBadInput, file.where(row),
                         "the point ", point_at(index), " has the value ", exactly(value), ", but ",
                         exactly(values[index]), " on line ", lines[index],
                         ". Delete one of the two rows.", advice);
        values[index] = value;
        lines[index] = file.lines[row];
      }

      const std::size_t missing = std::find(lines.begin(), lines.end(), 0) - lines.begin();
      std::string hint;
      for (std::size_t d = 0; missing < n_points && d < dim && hint.empty(); ++d)
        hint = grid_hint(axes[d].knots, d, n_rows);
      FRACDEAL_REQUIRE(missing == n_points, ExcBadInput, file.path, ", lines ", file.lines.front(),
                       " to ", file.lines.back(), ": the point ", point_at(missing),
                       " is missing. The last column is the value, and the first ", dim,
                       " must hold every point of a grid, which here has ", shape(), " points.",
                       file.n_skipped > 0 ? message(" Line ", file.first_skipped, " has no value.")
                                          : hint + advice);
    }

    /// As in "3 x 4".
    std::string shape() const
    {
      std::string text;
      for (const Axis &axis : axes)
        text += (text.empty() ? "" : " x ") + std::to_string(axis.knots.size());
      return text;
    }

    double on_series(const double x, const double slack) const
    {
      const std::vector<double> &at = axes[0].knots;
      const std::vector<double> &above = values_above.empty() ? values : values_above;
      if (!(x > at.front()))
        return std::isnan(x) ? x : values.front();
      const std::size_t i = x > at.back() ? at.size() - 1 : axes[0].find(x);
      if (x == at[i] ||
          (above[i] != values[i] && x - at[i] <= slack * std::abs(x) && std::isfinite(x)))
        return values[i];
      if (x > at.back())
        return above.back();
      return between(above[i], values[i + 1], (x - at[i]) / (at[i + 1] - at[i]));
    }

    template <unsigned int dim>
    double on_grid(const double *point) const
    {
      std::array<std::size_t, dim> offsets = {};
      std::array<double, dim> weights = {};
      const double *corner = values.data();
      std::size_t stride = 1;
      for (unsigned int d = dim; d-- > 0;)
      {
        const std::vector<double> &at = axes[d].knots;
        const double x = point[d];
        if (x >= at.back())
          corner += (at.size() - 1) * stride;
        else if (x > at.front())
        {
          const std::size_t i = axes[d].find(x);
          corner += i * stride;
          offsets[d] = stride;
          weights[d] = (x - at[i]) / (at[i + 1] - at[i]);
        }
        else if (std::isnan(x))
          return x;
        stride *= at.size();
      }
      return in_cell<dim>(corner, offsets.data(), weights.data());
    }

    std::size_t n_rows;
    std::string advice;
    std::vector<Axis> axes;

    /// At the knots. The last argument runs fastest.
    std::vector<double> values;

    /// Of a series with jumps: the values just above the knots. Else empty.
    std::vector<double> values_above;
    std::vector<double> jump_knots;
  };

  Table::Table(csv::CsvFile file)
    : rows(std::make_shared<const Rows>(std::move(file)))
  {
  }

  std::shared_ptr<const Table> Table::allowing_for_rounding() const
  {
    auto lenient = std::make_shared<Table>(*this);
    lenient->slack = 1e-15;
    return lenient;
  }

  double Table::operator()(const double *arguments) const
  {
    if (n_arguments() == 1)
      return rows->on_series(*arguments, slack);
    return n_arguments() == 2 ? rows->on_grid<2>(arguments) : rows->on_grid<3>(arguments);
  }

  void Table::look_up(const double *arguments, const std::size_t n, double *dst) const
  {
    // Most series are evenly spaced, so that an argument tells its row. The memory can then fetch
    // that ahead of time. Any other row is found as usual.
    const Axis &axis = rows->axes[0];
    const double *values = rows->values.data();
    const double *above = rows->values_above.empty() ? nullptr : rows->values_above.data();
    const double *at = axis.knots.data();
    const std::size_t n_intervals = axis.knots.size() - 1;
    const double per_unit = static_cast<double>(n_intervals) / (axis.knots.back() - at[0]);
    const auto guess = [&](const double x)
    {
      const double place = (x - at[0]) * per_unit;
      return place > 0 && place < static_cast<double>(n_intervals)
               ? static_cast<std::size_t>(static_cast<std::int64_t>(place))
               : 0;
    };
    constexpr std::size_t ahead = 16;
    for (std::size_t k = 0; k < n; ++k)
    {
      const std::size_t later = guess(arguments[std::min(k + ahead, n - 1)]);
      __builtin_prefetch(at + later);
      __builtin_prefetch(&values[later]);
      const double x = arguments[k];
      const std::size_t i = guess(x);
      const bool is_inside = i < n_intervals && at[i] < x && x < at[i + 1] &&
                             (above == nullptr || above[i] == values[i]);
      dst[k] = is_inside ? between(values[i], values[i + 1], (x - at[i]) / (at[i + 1] - at[i]))
                         : rows->on_series(x, slack);
    }
  }

  unsigned int Table::n_arguments() const
  {
    return static_cast<unsigned int>(rows->axes.size());
  }

  const std::vector<double> &Table::knots(const unsigned int argument) const
  {
    return rows->axes.at(argument).knots;
  }

  std::vector<double> Table::outline(const unsigned int argument, const std::size_t most) const
  {
    // A span is cut at its worst row, as by Douglas and Peucker. The last argument runs fastest.
    const std::vector<double> &x = knots(argument);
    const std::vector<double> &values = rows->values;
    const double range = Extent::of(values.data(), values.size()).width();
    std::size_t stride = 1;
    for (unsigned int k = argument + 1; k < n_arguments(); ++k)
      stride *= knots(k).size();
    std::set<double> found = {x.front(), x.back()};
    std::vector<std::pair<std::size_t, std::size_t>> spans = {{0, x.size() - 1}};
    for (std::size_t next = 0; next < spans.size() && found.size() <= most; ++next)
    {
      const auto [first, last] = spans[next];
      std::pair<double, std::size_t> worst = {0, 0};
      for (std::size_t line = 0; line < values.size() / x.size(); ++line)
      {
        const double *v = &values[line / stride * stride * x.size() + line % stride];
        const double slope = (v[last * stride] - v[first * stride]) / (x[last] - x[first]);
        for (std::size_t i = first + 1; i < last; ++i)
          if (const double miss =
                std::abs(v[first * stride] + slope * (x[i] - x[first]) - v[i * stride]);
              miss > 0.1 * std::clamp(std::abs(v[i * stride]), 1e-6 * range, range))
            worst = std::max(worst, {miss, i});
      }
      if (worst.first > 0)
      {
        found.insert(x[worst.second]);
        spans.insert(spans.end(), {{first, worst.second}, {worst.second, last}});
      }
    }
    return {found.begin(), found.end()};
  }

  const std::vector<double> &Table::jumps() const
  {
    return rows->jump_knots;
  }

  const std::string &Table::advice() const
  {
    return rows->advice;
  }

  std::string Table::describe() const
  {
    Extent extent = Extent::of(rows->values.data(), rows->values.size());
    extent.add(rows->values_above.data(), rows->values_above.size());
    std::vector<double> from;
    std::vector<double> to;
    for (const Axis &axis : rows->axes)
    {
      from.push_back(axis.knots.front());
      to.push_back(axis.knots.back());
    }
    const std::size_t n_jumps = jumps().size();
    return message(
      n_arguments() > 1
        ? rows->shape() + " points from " + point_name(from) + " to " + point_name(to)
        : message(rows->n_rows, rows->n_rows == 1 ? " row" : " rows", " from ", exactly(from[0]),
                  " to ", exactly(to[0])),
      ", with ", n_jumps == 0 ? "" : message(n_jumps, n_jumps == 1 ? " jump and " : " jumps and "),
      "values from ", extent.least, " to ", extent.largest);
  }
} // namespace fracdeal::internal::front
