#include "inputs/expression/enclosure.h"

#include "inputs/expression/formula_on_points.h"
#include "inputs/table/table.h"

#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
    constexpr Extent all_numbers = {-HUGE_VAL, HUGE_VAL};

    bool holds(const Extent &x, const double value)
    {
      return x.least <= value && value <= x.largest;
    }

    Extent truth(const bool is_certain, const bool is_possible)
    {
      return {is_certain ? 1. : 0., is_possible ? 1. : 0.};
    }

    /// Whether x holds phase + n period for a whole n.
    bool passes(const Extent &x, const double phase, const double period)
    {
      return std::floor((x.largest - phase) / period) >= (x.least - phase) / period;
    }

    /// Of a part's values for all combinations of these arguments. One without a value is left out.
    template <typename List>
    Extent extent_over(const Formula::Part &part, const List &a, const List &b, const List &c)
    {
      Extent found;
      for (const double x : a)
        for (const double y : b)
          for (const double z : c)
            if (const double given[] = {x, y, z}, value = part.value(given); !std::isnan(value))
              found.add(value);
      return found.is_empty() ? all_numbers : found;
    }

    /// For a part that is monotone in each argument.
    Extent at_ends(const Formula::Part &part, const Extent &a, const Extent &b)
    {
      using List = std::initializer_list<double>;
      return b.width() > 0
               ? extent_over<List>(part, {a.least, a.largest}, {b.least, b.largest}, {0})
               : extent_over<List>(part, {a.least, a.largest}, {b.least}, {0});
    }

    Extent enclose_call(const Formula::Part &part, const Enclosure &earlier)
    {
      std::array<std::vector<double>, 3> samples = {{{0}, {0}, {0}}};
      for (unsigned int k = 0; k < part.arguments.size(); ++k)
      {
        const Extent &x = earlier[part.arguments[k]];
        samples[k] = {x.least, x.largest, holds(x, 0) ? 0 : x.least + x.width() / 2};
        if (part.table == nullptr)
          continue;
        const std::vector<double> &knots = part.table->knots(k);
        const auto first = std::lower_bound(knots.begin(), knots.end(), x.least);
        const std::ptrdiff_t n = std::upper_bound(first, knots.end(), x.largest) - first;
        for (std::ptrdiff_t i = 0; i < n; i += 1 + n / most_rows_seen(part))
          samples[k].push_back(first[i]);
      }
      Extent found = all_numbers;
      succeeds([&] { found = extent_over(part, samples[0], samples[1], samples[2]); });
      return found;
    }

    Extent enclose_power(const Formula::Part &part, const Extent &base, const Extent &exponent)
    {
      const double n = exponent.least;
      if (exponent.width() > 0 || n != std::round(n))
        return at_ends(part, {std::max(base.least, 0.), std::max(base.largest, 0.)}, exponent);
      if (std::fmod(n, 2) == 0)
        return at_ends(part, magnitudes_of(base), exponent);
      return n < 0 && holds(base, 0) ? all_numbers : at_ends(part, base, exponent);
    }

    Extent enclose_wave(const Formula::Part &part, const Extent &x)
    {
      const double crest = part.is(Operation::sin) ? M_PI / 2 : 0;
      const Extent ends = at_ends(part, x, {0, 0});
      return {passes(x, crest + M_PI, 2 * M_PI) ? -1 : ends.least,
              passes(x, crest, 2 * M_PI) ? 1 : ends.largest};
    }
  } // namespace

  Extent magnitudes_of(const Extent &x)
  {
    return {std::max({0., x.least, -x.largest}), x.magnitude()};
  }

  Extent enclose(const Formula::Part &part, const Enclosure &earlier)
  {
    using Kind = Formula::Part::Kind;
    if (part.kind != Kind::operation)
      return part.kind == Kind::call    ? enclose_call(part, earlier)
             : part.kind == Kind::noise ? Extent{0, 1}
                                        : Extent{part.number, part.number};

    const std::vector<std::size_t> &given = part.arguments;
    const Extent a = earlier[given[0]];
    const Extent b = given.size() > 1 ? earlier[given[1]] : Extent{0, 0};
    const bool are_the_same = given.size() > 1 && given[0] == given[1];
    const bool are_equal = are_the_same || (a.least == b.largest && a.largest == b.least);
    const bool may_be_equal = a.least <= b.largest && b.least <= a.largest;
    switch (part.operation)
    {
    case Operation::multiply:
      return are_the_same ? at_ends(part, magnitudes_of(a), magnitudes_of(a)) : at_ends(part, a, b);
    case Operation::divide:
      return holds(b, 0) ? all_numbers : at_ends(part, a, b);
    case Operation::absolute:
    case Operation::rounds_to_true:
      return at_ends(part, magnitudes_of(a), b);
    case Operation::square_root:
    case Operation::log:
      return at_ends(part, {std::max(a.least, 0.), std::max(a.largest, 0.)}, b);
    case Operation::equal:
      return truth(are_equal, may_be_equal);
    case Operation::not_equal:
      return truth(!may_be_equal, !are_equal);
    case Operation::both:
    case Operation::either:
      return at_ends(part, magnitudes_of(a), magnitudes_of(b));
    case Operation::select:
    {
      Extent found = a.magnitude() > 0 ? b : Extent();
      found.add(holds(a, 0) ? earlier[given[2]] : Extent());
      return found;
    }
    case Operation::power:
      return enclose_power(part, a, b);
    case Operation::sin:
    case Operation::cos:
      return enclose_wave(part, a);
    case Operation::tan:
      return passes(a, M_PI / 2, M_PI) ? all_numbers : at_ends(part, a, b);
    default:
      return at_ends(part, a, b);
    }
  }
} // namespace fracdeal::internal::front
