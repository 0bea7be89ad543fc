#include "problem/state_expression.h"

#include "base/require.h"
#include "inputs/expression/formula_on_points.h"
#include "kernels/simd_kernels.h"

#include <cmath>
#include <list>

namespace fracdeal::internal::front
{
  namespace
  {
    /// Notices when u has passed a pole of a formula. Beyond u = -K, the equations with the source
    /// -u / (K + u) have a second root, and one correction of Newton's method can jump there.
    class Denominator
    {
    public:
      /// Part k of a formula, which it refers to.
      Denominator(const Formula &whole, const std::size_t k, const PointSet &points)
        : whole(whole)
        , formula(whole.up_to(k))
        , on_points(formula, points, true)
        , signs(points.size())
        , homes(points.size())
      {
      }

      void set_time(const double time) { on_points.set_time(time); }

      /// The variables of the first of these points at which a pole lies between u and its value
      /// at the first call. `variables` counts them from the range's start. Threads may call it for
      /// different points.
      std::optional<Variables> find_pole(const Range along,
                                         const double *u,
                                         const std::function<Variables(std::size_t)> &variables)
      {
        thread_local std::vector<double> values;
        values.resize(along.size());
        if (!succeeds([&] { on_points.read(0, along, values.data(), {u}); }))
          return std::nullopt;
        for (std::size_t i = 0, point = along.begin; i < along.size(); ++i, ++point)
        {
          const int sign = values[i] > 0 ? 1 : values[i] < 0 ? -1 : 0;
          if (sign == 0 || sign == signs[point])
            continue;
          if (signs[point] != 0 && has_pole(variables(i), homes[point]))
            return variables(i);
          signs[point] = static_cast<signed char>(sign);
          homes[point] = u[i];
        }
        return std::nullopt;
      }

    private:
      /// Looks closely at its zero between the u of a point and another. A numerator that vanishes
      /// too, or a branch that is not taken, makes that harmless.
      bool has_pole(Variables at, const double home) const
      {
        double ends[2] = {home, at[first_of_state]};
        const auto with_u = [&](const Formula &f, const double u)
        {
          at[first_of_state] = u;
          return f(at);
        };
        const bool at_home = with_u(formula, ends[0]) > 0;
        if (at_home == (with_u(formula, ends[1]) > 0))
          return false;

        // Near a pole, the value grows as the distance shrinks.
        const auto size_after = [&](const int n_halvings)
        {
          for (int k = 0; k < n_halvings; ++k)
          {
            const double middle = (ends[0] + ends[1]) / 2;
            ends[(with_u(formula, middle) > 0) == at_home ? 0 : 1] = middle;
          }
          const double gap = ends[1] - ends[0];
          return std::abs(with_u(whole, ends[0] - gap)) + std::abs(with_u(whole, ends[1] + gap));
        };
        const double further = size_after(24);
        const double nearer = size_after(6);
        return std::isinf(nearer) || nearer > 8 * further;
      }

      const Formula &whole;
      Formula formula;
      FormulaOnPoints on_points;

      /// For each point its sign, or zero before that is known, and a u with that sign.
      std::vector<signed char> signs;
      std::vector<double> homes;
    };

    /// Those that depend on u, but not on its slopes.
    std::list<Denominator> denominators_of(const Formula &formula, const PointSet &points)
    {
      std::set<std::size_t> found;
      for (const Formula::Part &part : formula.parts)
        if (part.is(Operation::divide))
          found.insert(part.arguments[1]);
        else if (part.is(Operation::power) && formula.parts[part.arguments[1]].number < 0)
          found.insert(part.arguments[0]);
      std::list<Denominator> denominators;
      for (const std::size_t k : found)
        if ((formula.parts[k].variables & Formula::state_bits) == 1U << first_of_state)
          denominators.emplace_back(formula, k, points);
      return denominators;
    }

    /// As Expression::field(), it goes point by point wherever the quick way gives no finite value.
    class StateExpression : public StateField
    {
    public:
      /// Given a derivative, it stands for that.
      StateExpression(Expression given,
                      const int dim,
                      const double is_positive_until,
                      const std::optional<Formula> &derivative)
        : expression(std::move(given))
        , dim(dim)
        , is_positive_until(is_positive_until)
        , is_derivative(derivative.has_value())
        , formula(derivative.value_or(expression.formula()))
      {
      }

      OnPoints on(const PointSet &points) const override
      {
        const auto at_once = std::make_shared<FormulaOnPoints>(formula, points, true);
        const auto denominators = std::make_shared<std::list<Denominator>>();
        if (!is_derivative)
          *denominators = denominators_of(formula, points);
        return [this, points, at_once, denominators](const double now) -> Reader
        {
          const bool is_ready = succeeds([&] { at_once->set_time(now); });
          bool sees_poles = true;
          for (Denominator &denominator : *denominators)
            sees_poles = sees_poles && succeeds([&] { denominator.set_time(now); });
          return [this, points, at_once, denominators, now, is_ready,
                  sees_poles](const Range along, const State &state, double *dst)
          {
            const auto variables = [&](const std::size_t i)
            { return variables_at(points, along.begin + i, now, state, i); };
            for (Denominator &denominator : *denominators)
              if (const auto at = sees_poles
                                    ? denominator.find_pole(along, state.values[0], variables)
                                    : std::nullopt)
                throw ExcBadInput(describe_at(formula(*at), *at) +
                                  ", which lies beyond a pole of this expression." +
                                  advice_on_sign((*at)[first_of_state]));

            constexpr double largest = std::numeric_limits<double>::max();
            const double least = now < is_positive_until ? 0 : -largest;
            const bool has_read =
              is_ready && succeeds([&] { at_once->read(0, along, dst, state.values); });
            if (has_read && kernels::simd().all_within(dst, least, largest, along.size()))
              return;
            for (std::size_t i = 0; i < along.size(); ++i)
              if (!has_read || !(dst[i] >= least && dst[i] <= largest))
                dst[i] = value(variables(i), least, state.magnitude);
          };
        };
      }

      StateFieldPointer derivative(const unsigned int v) const override
      {
        const std::optional<Formula> found = derivative_of(formula, first_of_state + v);
        return found ? std::make_shared<StateExpression>(expression, dim, 0, found) : nullptr;
      }

      std::string describe(const double result,
                           const Place &place,
                           const double time,
                           const double u) const override
      {
        return message(expression.origin(), ": The value is ",
                       std::isnan(result) ? std::abs(result) : result, " at ",
                       front::describe(place, dim), " and t = ", time, " for u = ", u);
      }

    private:
      /// At a point, which has entry i of the state.
      Variables variables_at(const PointSet &points,
                             const std::size_t point,
                             const double now,
                             const State &state,
                             const std::size_t i) const
      {
        const Place place = points.place(0, point);
        Variables variables = {place[0], place[1], place[2], now,
                               static_cast<double>(points.label(point))};
        for (unsigned int v = 0; v < state.values.size(); ++v)
          variables[first_of_state + v] = state.values[v] != nullptr ? state.values[v][i] : 0;
        return variables;
      }

      std::string describe_at(const double result, const Variables &at) const
      {
        return describe(result, {at[0], at[1], at[2]}, at[time_variable], at[first_of_state]);
      }

      double value(const Variables &variables, const double least, const double magnitude) const
      {
        double result = std::nan("");
        if (is_derivative)
          return succeeds([&] { result = formula(variables); }) && std::isfinite(result) ? result
                                                                                         : 0;
        result = formula(variables);

        // Linear elements dip by 0.27 of a jump.
        const double u = variables[first_of_state];
        if (!(result >= least) && u < 0 && u >= -0.5 * magnitude)
        {
          Variables at_zero = variables;
          at_zero[first_of_state] = 0;
          const double other = formula(at_zero);
          result = std::isnan(result) ? other : std::min(other, 0.);
        }
        FRACDEAL_REQUIRE(std::isfinite(result), ExcBadInput, describe_at(result, variables),
                         ", but must be finite.", std::isnan(result) ? advice_on_sign(u) : "");
        return result;
      }

      Expression expression;
      int dim;
      double is_positive_until;
      bool is_derivative;
      Formula formula;
    };
  } // namespace

  StateFieldPointer
  state_field(const Expression &expression, const int dim, const double is_positive_until)
  {
    return std::make_shared<StateExpression>(expression, dim, is_positive_until, std::nullopt);
  }
} // namespace fracdeal::internal::front
