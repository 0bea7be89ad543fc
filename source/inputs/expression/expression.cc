#include "inputs/expression/expression.h"

#include "base/require.h"
#include "inputs/expression/formula_on_points.h"
#include "kernels/simd_kernels.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
    constexpr double largest_value = std::numeric_limits<double>::max();

    double least_value(const Expression::Sign sign)
    {
      using Sign = Expression::Sign;
      return sign == Sign::any        ? -largest_value
             : sign == Sign::positive ? std::numeric_limits<double>::denorm_min()
                                      : 0;
    }
  } // namespace

  /// An expression for many points at once. Wherever that gives a value that is not allowed, or
  /// throws, it goes point by point. That names the fault, or shows that it lay in a branch which
  /// is not taken.
  class Expression::AsField : public Field
  {
  public:
    explicit AsField(Expression given)
      : expression(std::move(given))
    {
    }

    double value(const Place &place, const double time, const Label label) const override
    {
      return expression(place, time, label);
    }

    bool depends_on(const unsigned int d) const override
    {
      return expression.formula().uses(1U << d);
    }

    OnPoints on(const PointSet &given, const bool repeatedly) const override
    {
      PointSet points = given;
      if (expression.fixed_label)
        points.set_labels({*expression.fixed_label});
      const auto at_once =
        std::make_shared<FormulaOnPoints>(expression.formula(), points, repeatedly);
      return [at_once, least = least_value(expression.definition->sign),
              pointwise = Field::on(points, false)](const double time) -> FieldReader
      {
        if (!succeeds([&] { at_once->set_time(time); }))
          return pointwise(time);
        return [at_once, least, one_by_one = pointwise(time)](const std::size_t line,
                                                              const Range along, double *dst)
        {
          if (!succeeds([&] { at_once->read(line, along, dst); }) ||
              !kernels::simd().all_within(dst, least, largest_value, along.size()))
            one_by_one(line, along, dst);
        };
      };
    }

  private:
    Expression expression;
  };

  Expression::Expression(const std::string &text,
                         const std::string &variables,
                         const Scope &scope,
                         const std::string &origin,
                         const Sign sign)
  {
    FRACDEAL_REQUIRE(!trimmed(text).empty(), ExcBadInput, origin, ": A value is missing.");
    FRACDEAL_REQUIRE(text.size() <= max_length, ExcBadInput, origin, ": The expression has ",
                     text.size(), " characters, and the limit is ", max_length, ".");
    try
    {
      define({parse(text, variables, scope), variables, origin, sign});
    }
    catch (const Exception &error)
    {
      throw ExcBadInput(origin + ": " + error.cause());
    }
  }

  void Expression::define(Definition given)
  {
    // Only the largest linear parts count: t - 0.3 has one landmark, and t / 3600 a unit.
    const std::vector<Formula::Part> &parts = given.formula.parts;
    const std::vector<std::optional<Formula::Line>> lines = given.formula.lines();
    std::set<std::size_t> outermost = {given.formula.result()};
    for (std::size_t k = 0; k < parts.size(); ++k)
      if (!lines[k])
        outermost.insert(parts[k].arguments.begin(), parts[k].arguments.end());
    for (const std::size_t k : outermost)
    {
      if (!lines[k] || parts[k].kind == Formula::Part::Kind::variable)
        continue;
      const auto [slope, offset] = *lines[k];
      const double mark = parts[k].variables == 0 ? offset : -offset / slope;
      if (std::isfinite(mark) &&
          std::count(given.landmarks.begin(), given.landmarks.end(), mark) == 0)
        given.landmarks.push_back(mark);
      if (parts[k].variables == Formula::time_bit && offset == 0 && std::isfinite(1 / slope))
        given.time_units.insert(1 / slope);
    }
    definition = std::make_shared<const Definition>(std::move(given));
  }

  double Expression::operator()(const Place &place, const double time, Label label) const
  {
    const Definition &d = *definition;
    label = fixed_label.value_or(label);
    double value = std::nan("");
    try
    {
      value = d.formula({place[0], place[1], place[2], time, static_cast<double>(label)});
    }
    catch (const ExcBadInput &error)
    {
      if (!gives_zero)
        throw ExcBadInput(d.origin + ": " + error.cause());
    }
    if (value >= least_value(d.sign) && value <= largest_value)
      return value;

    Place inner = place;
    for (unsigned int k = 0; k < 3 && inner_box && value == 0; ++k)
      inner[k] = std::clamp(place[k], (*inner_box)[0][k], (*inner_box)[1][k]);
    if (inner != place)
      return (*this)(inner, time, label);
    if (gives_zero)
      return 0;

    throw ExcBadInput(message(
      d.origin, ": The value is ", std::isnan(value) ? std::abs(value) : value, where(place, label),
      depends_on_time() || d.time ? message(" at t = ", d.time.value_or(time)) : "",
      ", but must be ",
      !std::isfinite(value)      ? "finite"
      : d.sign == Sign::positive ? "positive"
                                 : "zero or positive",
      ".",
      value == 0 && d.origin.find("Diffusion coefficient") != std::string::npos
        ? " The methods 'low rank' and 'stepping' take a diffusion that vanishes."
        : ""));
  }

  std::string Expression::where(const Place &place, const Label label) const
  {
    const std::string &variables = definition->variables;
    const auto dim =
      static_cast<int>(std::min(variables.find_first_not_of("xyz"), variables.size()));
    const bool on_boundary = variables.find('b') != std::string::npos;
    return message(dim > 0 ? " at " + describe(place, dim) : "",
                   uses_label() ? message(on_boundary ? " on boundary " : " in material ", label)
                                : "");
  }

  FieldPointer Expression::field() const
  {
    return std::make_shared<AsField>(*this);
  }

  Expression Expression::with_formula(Formula other, const Sign sign) const
  {
    Expression copy = *this;
    copy.define({std::move(other), definition->variables, origin(), sign});
    return copy;
  }

  Expression Expression::at_time(const double time) const
  {
    if (!depends_on_time())
      return *this;
    Expression copy = *this;
    copy.definition =
      std::make_shared<const Definition>(Definition{formula().with({{time_variable, time}}),
                                                    definition->variables,
                                                    origin(),
                                                    definition->sign,
                                                    landmarks(),
                                                    {},
                                                    time});
    return copy;
  }

  Expression Expression::plus(const Expression &other, const Sign sign) const
  {
    FormulaBuilder parts;
    const std::size_t own = parts.add_all(formula()).back();
    const std::size_t added = parts.add_all(other.formula()).back();
    return with_formula(parts.up_to(parts.apply(Operation::add, {own, added})), sign);
  }

  Expression Expression::with_label(const Label label) const
  {
    Expression copy = *this;
    copy.fixed_label = label;
    return copy;
  }

  Expression Expression::or_zero() const
  {
    Expression copy = *this;
    copy.gives_zero = true;
    return copy;
  }

  Expression Expression::vanishing_outside(const Place &lower, const Place &upper) const
  {
    Expression copy = *this;
    copy.inner_box = {lower, upper};
    return copy;
  }

  bool Expression::is_noise() const
  {
    return std::any_of(formula().parts.begin(), formula().parts.end(),
                       [](const Formula::Part &part)
                       { return part.kind == Formula::Part::Kind::noise; });
  }

  std::vector<double> Expression::telling_times(const double end_time) const
  {
    if (!depends_on_time())
      return {end_time};
    std::vector<double> times = {end_time, 0.013 * end_time, 0.37 * end_time};
    for (const double time : landmarks())
      if (time > 0 && time < end_time && times.size() < 20)
        times.insert(times.end(), {time * (1 - 1e-9), time * (1 + 1e-9)});
    return times;
  }
} // namespace fracdeal::internal::front
