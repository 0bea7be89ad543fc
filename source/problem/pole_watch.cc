#include "problem/pole_watch.h"

#include <cmath>
#include <set>

namespace fracdeal::internal::front
{
  PoleWatch::Denominator::Denominator(Formula given, const PointSet &points)
    : formula(std::move(given))
    , on_points(formula, points, true)
    , signs(points.size())
    , homes(points.size())
  {
  }

  PoleWatch::PoleWatch(const Formula &formula, const PointSet &points)
    : points(points)
  {
    std::set<std::size_t> found;
    for (const Formula::Part &part : formula.parts)
      if (part.is(Operation::divide))
        found.insert(part.arguments[1]);
      else if (part.is(Operation::power) && formula.parts[part.arguments[1]].number < 0)
        found.insert(part.arguments[0]);
    for (const std::size_t k : found)
      if ((formula.parts[k].variables & Formula::state_bits) == 1U << first_of_state)
        denominators.emplace_back(formula.up_to(k), points);
  }

  void PoleWatch::set_time(const double now)
  {
    time = now;
    is_ready = succeeds(
      [&]
      {
        for (Denominator &denominator : denominators)
          denominator.on_points.set_time(time);
      });
  }

  bool PoleWatch::is_pole(const Denominator &denominator,
                          const std::size_t point,
                          const double u,
                          const std::function<double(double)> &value) const
  {
    const Place place = points.place(0, point);
    const auto is_positive = [&](const double at)
    {
      return denominator.formula({place[0], place[1], place[2], time,
                                  static_cast<double>(points.label(point)), at}) > 0;
    };
    double ends[2] = {denominator.homes[point], u};
    const bool at_home = is_positive(ends[0]);
    if (at_home == is_positive(u))
      return false;

    // Near a pole, the value grows as the distance shrinks.
    const auto size_after = [&](const int n_halvings)
    {
      for (int k = 0; k < n_halvings; ++k)
      {
        const double middle = (ends[0] + ends[1]) / 2;
        ends[is_positive(middle) == at_home ? 0 : 1] = middle;
      }
      const double gap = ends[1] - ends[0];
      return std::abs(value(ends[0] - gap)) + std::abs(value(ends[1] + gap));
    };
    const double further = size_after(24);
    const double nearer = size_after(6);
    return std::isinf(nearer) || nearer > 8 * further;
  }

  std::optional<std::size_t> PoleWatch::find(const Range along, const double *u, const Value &value)
  {
    thread_local std::vector<double> values;
    for (Denominator &denominator : denominators)
    {
      values.resize(along.size());
      if (!is_ready || !succeeds([&] { denominator.on_points.read(0, along, values.data(), {u}); }))
        continue;
      for (std::size_t i = 0, point = along.begin; i < along.size(); ++i, ++point)
      {
        const int sign = values[i] > 0 ? 1 : values[i] < 0 ? -1 : 0;
        if (sign == 0 || sign == denominator.signs[point])
          continue;
        if (denominator.signs[point] != 0 &&
            is_pole(denominator, point, u[i], [&](const double at) { return value(i, at); }))
          return i;
        denominator.signs[point] = static_cast<signed char>(sign);
        denominator.homes[point] = u[i];
      }
    }
    return std::nullopt;
  }
} // namespace fracdeal::internal::front
