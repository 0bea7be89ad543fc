#include "inputs/expression/features.h"

#include "inputs/mesh/cells.h"
#include "inputs/table/table.h"

#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
    using FeatureKind = Feature::Kind;

    bool is_any(const Formula::Part &part, const std::initializer_list<Operation> operations)
    {
      return std::any_of(operations.begin(), operations.end(),
                         [&](const Operation operation) { return part.is(operation); });
    }

    /// Whether a part has whole values only.
    bool is_step(const Formula::Part &part)
    {
      static const std::set<std::string> names = {"int", "ceil", "floor", "rint", "sign"};
      return is_any(part, {Operation::less, Operation::less_or_equal, Operation::equal,
                           Operation::not_equal, Operation::both, Operation::either,
                           Operation::rounds_to_true}) ||
             names.count(part.name) > 0;
    }

    /// Equality holds on no interval, and logic adds no jumps to those of its operands.
    bool makes_jump(const Formula::Part &part, const std::vector<Formula::Part> &parts)
    {
      if (part.table != nullptr)
        return part.arguments.size() == 1 && !part.table->jumps().empty();
      if (part.is(Operation::rounds_to_true))
        return !is_step(parts[part.arguments[0]]);
      return is_step(part) && !is_any(part, {Operation::equal, Operation::not_equal,
                                             Operation::both, Operation::either});
    }

    /// The argument that a part divides by, if there is one.
    std::optional<std::size_t> denominator_of(const Formula::Part &part, const Enclosure &parts)
    {
      if (part.is(Operation::divide))
        return part.arguments[1];
      if (part.is(Operation::power) && parts[part.arguments[1]].largest < 0)
        return part.arguments[0];
      return std::nullopt;
    }

    /// Such as 10^(-x^2) or sin(x)^200, which are exp() in disguise.
    bool is_steep_power(const Formula::Part &part, const Enclosure &parts)
    {
      return part.is(Operation::power) &&
             (parts[part.arguments[1]].width() > 0 || parts[part.arguments[1]].least > 8);
    }

    /// The most rows of a table along any of its arguments.
    std::ptrdiff_t rows_within(const Formula::Part &part, const Enclosure &parts)
    {
      std::ptrdiff_t most = 0;
      for (unsigned int k = 0; k < part.arguments.size(); ++k)
        most = std::max(most, count_within(part.table->knots(k), parts[part.arguments[k]]));
      return most;
    }
  } // namespace

  std::ptrdiff_t count_within(const std::vector<double> &sorted, const Extent &x)
  {
    return std::lower_bound(sorted.begin(), sorted.end(), x.largest) -
           std::lower_bound(sorted.begin(), sorted.end(), x.least);
  }

  double Zone::diameter() const
  {
    return cells::norm({sides[0].width(), sides[1].width(), sides[2].width()});
  }

  Zone Zone::with_margin(const double sign, const double share) const
  {
    Zone zone = *this;
    for (Extent &side : zone.sides)
    {
      const double margin =
        sign * std::min(share * side.width() + 4e-15 * side.magnitude(), side.width() / 2);
      side = {side.least - margin, std::max(side.largest + margin, side.least - margin)};
    }
    return zone;
  }

  Features::Features(Expression given, const Zone &domain, const double end_time)
    : expression(std::move(given))
    , can_move(end_time > 0)
  {
    const std::array<Extent, first_of_state> variables = {
      domain.sides[0], domain.sides[1], domain.sides[2], {0, end_time}, domain.labels};
    for (const Formula::Part &part : expression.formula().parts)
      in_domain.push_back(part.kind != Formula::Part::Kind::variable
                            ? front::enclose(part, in_domain)
                          : part.variable < first_of_state ? variables[part.variable]
                                                           : Extent{-HUGE_VAL, HUGE_VAL});
    if (!expression.is_noise())
      find_features();
  }

  void Features::find_features()
  {
    // What only decides a comparison does not show in the value.
    const std::vector<Formula::Part> &parts = expression.formula().parts;
    std::vector<bool> shows(parts.size());
    std::vector<bool> is_needed(parts.size());
    shows.back() = true;
    for (std::size_t k = parts.size(); k-- > 0;)
    {
      const Formula::Part &part = parts[k];
      const auto add_if = [&](const bool condition, const FeatureKind kind)
      {
        if (!condition || (part.variables & Formula::place_bits) == 0 ||
            (part.variables & Formula::state_bits) != 0 || (kind != FeatureKind::jump && !shows[k]))
          return;
        all.push_back({kind, k, part.variables});
        is_needed[k] = true;
      };
      const std::optional<std::size_t> denominator = denominator_of(part, in_domain);
      const Extent below = denominator && (parts[*denominator].variables & Formula::place_bits) != 0
                             ? in_domain[*denominator]
                             : Extent{-1, 1};
      add_if(makes_jump(part, parts), FeatureKind::jump);
      add_if(part.table != nullptr ||
               is_any(part, {Operation::absolute, Operation::minimum, Operation::maximum}),
             FeatureKind::kink);
      add_if(is_any(part, {Operation::exp, Operation::tanh, Operation::atan, Operation::erf,
                           Operation::erfc}) ||
               part.name == "cosh" || is_steep_power(part, in_domain) ||
               magnitudes_of(below).least > 0,
             FeatureKind::peak);
      add_if(is_any(part, {Operation::sin, Operation::cos}), FeatureKind::wave);
      add_if(can_move && (below.least == 0 || below.largest == 0), FeatureKind::pole);
      for (const std::size_t argument : part.arguments)
      {
        shows[argument] = shows[argument] || (shows[k] && !is_step(part));
        is_needed[argument] = is_needed[argument] || is_needed[k];
      }
    }
    for (std::size_t k = 0; k < parts.size(); ++k)
      if ((parts[k].variables & (Formula::place_bits | Formula::label_bit)) != 0)
      {
        varying.push_back(k);
        if (is_needed[k])
          needed.push_back(k);
      }
  }

  Enclosure Features::enclose(const Zone &zone, const std::vector<std::size_t> &renewed) const
  {
    Enclosure parts = in_domain;
    for (const std::size_t k : renewed)
    {
      const Formula::Part &part = expression.formula().parts[k];
      parts[k] = part.kind != Formula::Part::Kind::variable ? front::enclose(part, parts)
                 : part.variable == label_variable          ? zone.labels
                                                            : zone.sides[part.variable];
    }
    return parts;
  }

  bool Features::switches(const Feature &feature, const Enclosure &parts) const
  {
    const Formula::Part &part = expression.formula().parts[feature.part];
    const Extent &a = parts[part.arguments[0]];
    if (part.table != nullptr)
      return (feature.kind == FeatureKind::jump ? count_within(part.table->jumps(), a)
                                                : rows_within(part, parts)) > 0;
    if (feature.kind == FeatureKind::jump)
      return parts[feature.part].width() > 0;
    const Extent b = part.arguments.size() > 1 ? parts[part.arguments[1]] : Extent{0, 0};
    return a.least <= b.largest && b.least < a.largest;
  }

  Extent Features::phase(const Feature &feature, const Enclosure &parts) const
  {
    const Formula::Part &part = expression.formula().parts[feature.part];
    if (feature.kind == FeatureKind::peak && is_steep_power(part, in_domain))
    {
      const Extent x = magnitudes_of(parts[feature.part]);
      const double top = std::clamp(in_domain[feature.part].magnitude(), 1e-200, 1e200);
      return {std::log(std::clamp(x.least / top, 1e-100, 1.)),
              std::log(std::clamp(x.largest / top, 1e-100, 1.))};
    }
    if (const std::optional<std::size_t> k = denominator_of(part, in_domain))
    {
      const Extent x = magnitudes_of(parts[*k]);
      const double least =
        feature.kind == FeatureKind::pole ? x.largest : magnitudes_of(in_domain[*k]).least;
      return {3 * std::log(x.least / least), 3 * std::log(std::min(x.largest / least, 1e300))};
    }
    const Extent &x = parts[part.arguments[0]];
    if (part.is(Operation::atan))
      return {3 * std::asinh(x.least), 3 * std::asinh(x.largest)};
    const double factor = is_any(part, {Operation::exp, Operation::sin, Operation::cos}) ? 1 : 2;
    return {factor * x.least, factor * x.largest};
  }

  bool Features::is_narrow(const Feature &kink, const Zone &zone) const
  {
    // One on the zone's boundary does no harm. Else a good part of all change must lie near it.
    const Formula::Part &part = expression.formula().parts[kink.part];
    const Enclosure inner = enclose(zone.with_margin(-1, 1e-3));
    return switches(kink, inner) && ((part.table != nullptr && rows_within(part, inner) > 2) ||
                                     enclose(zone.with_margin(1, 1))[kink.part].width() >
                                       0.5 * in_domain[kink.part].width());
  }

  bool
  Features::is_rough(const Zone &zone, const unsigned int degree, const bool with_all_kinks) const
  {
    const Enclosure parts = enclose(zone);
    const auto is_rough_there = [&](const Feature &feature)
    {
      if (can_move && (feature.variables & Formula::time_bit) != 0)
        return false;
      if (feature.is_switch())
        return switches(feature, parts) &&
               (feature.kind == FeatureKind::jump || with_all_kinks || is_narrow(feature, zone));

      // Far from its peak a feature hardly counts, and may change faster.
      const Extent x = phase(feature, parts);
      const double distance = feature.kind == FeatureKind::peak ? magnitudes_of(x).least : 0;
      return distance < 25 && x.width() > 1.5 * (degree + 1) + distance / 2;
    };

    // Another factor may be zero there, or a table level. Bounds show that only for a few rows.
    const auto has_many_rows = [&](const Feature &feature)
    {
      const Formula::Part &part = expression.formula().parts[feature.part];
      return part.table != nullptr && rows_within(part, parts) >= most_rows_seen(part) - 1;
    };
    return std::any_of(all.begin(), all.end(), is_rough_there) &&
           (std::any_of(all.begin(), all.end(), has_many_rows) || values_in(zone).width() > 0);
  }
} // namespace fracdeal::internal::front
