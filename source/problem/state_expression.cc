#include "problem/state_expression.h"

#include "base/require.h"
#include "inputs/expression/formula_derivative.h"
#include "inputs/expression/formula_on_points.h"
#include "kernels/simd_kernels.h"
#include "problem/pole_watch.h"

#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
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
        const auto poles = is_derivative ? nullptr : std::make_shared<PoleWatch>(formula, points);
        return [this, points, at_once, poles](const double now) -> Reader
        {
          const bool is_ready = succeeds([&] { at_once->set_time(now); });
          if (poles)
            poles->set_time(now);
          return [this, points, at_once, poles, now, is_ready](const Range along,
                                                               const State &state, double *dst)
          {
            const auto variables = [&](const std::size_t i)
            { return variables_at(points, along.begin + i, now, state, i); };
            if (poles)
              refuse_poles(*poles, along, state, now, variables);

            constexpr double largest = std::numeric_limits<double>::max();
            const double least = now < is_positive_until ? 0 : -largest;
            const bool has_read =
              is_ready && succeeds([&] { at_once->read(0, along, dst, state.values); });
            if (has_read && kernels::simd().all_within(dst, least, largest, along.size()))
              return;
            for (std::size_t i = 0; i < along.size(); ++i)
              if (!has_read || !(dst[i] >= least && dst[i] <= largest))
                dst[i] = value(variables(i), now, least, state.magnitude);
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

      void refuse_poles(PoleWatch &poles,
                        const Range along,
                        const State &state,
                        const double now,
                        const std::function<Variables(std::size_t)> &variables) const
      {
        const auto with_u = [&](const std::size_t i, const double u)
        {
          Variables at = variables(i);
          at[first_of_state] = u;
          return formula(at);
        };
        const std::optional<std::size_t> found = poles.find(along, state.values[0], with_u);
        if (!found)
          return;
        const Variables at = variables(*found);
        throw ExcBadInput(describe(formula(at), {at[0], at[1], at[2]}, now, at[first_of_state]) +
                          ", which lies beyond a pole of this expression." +
                          advice_on_sign(at[first_of_state]));
      }

      double value(const Variables &variables,
                   const double now,
                   const double least,
                   const double magnitude) const
      {
        const Place place = {variables[0], variables[1], variables[2]};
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
        FRACDEAL_REQUIRE(std::isfinite(result), ExcBadInput,
                         describe(result, place, now, variables[first_of_state]),
                         ", but must be finite.",
                         std::isnan(result) ? advice_on_sign(variables[first_of_state]) : "");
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
