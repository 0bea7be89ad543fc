// The chain rule on the parts of a Formula. Each part gets the parts of its derivative appended.

#include "inputs/expression/formula.h"

#include <cmath>
#include <limits>

namespace fracdeal::internal::front
{
  namespace
  {
    using Function = std::function<double(const double *)>;

    /// A part, or nothing for zero.
    using Term = std::optional<std::size_t>;

    /// The slope of a function in argument a. It takes the shortest of a few steps for which
    /// rounding leaves eight digits, since a table may bend within a small part of its argument.
    double central_difference(const Function &f, const double *given, const std::size_t a)
    {
      std::array<double, 3> arguments = {given[0], given[1], given[2]};
      const double x = given[a];
      double slope = 0;
      for (const double step :
           {1e-9 * std::abs(x), 2e-6 * std::abs(x), 2e-6 * std::max(std::abs(x), 1.)})
      {
        if (step == 0)
          continue;
        arguments[a] = x + step;
        const double above = f(arguments.data());
        arguments[a] = x - step;
        const double change = above - f(arguments.data());
        slope = change / ((x + step) - (x - step));
        if (std::numeric_limits<double>::epsilon() * std::abs(above) <= 2e-8 * std::abs(change))
          break;
      }
      return slope;
    }

    class Differentiator : FormulaBuilder
    {
    public:
      std::optional<Formula> run(const Formula &formula, const unsigned int by)
      {
        const std::size_t whole = add_all(formula).back();
        std::vector<Term> found(whole + 1);
        for (std::size_t k = 0; k <= whole; ++k)
        {
          // A copy, since the list grows.
          const Part part = parts[k];
          if ((part.variables >> by & 1) == 0 || part.kind == Part::Kind::noise)
            continue;
          std::vector<Term> inner;
          for (const std::size_t argument : part.arguments)
            inner.push_back(found[argument]);
          found[k] = part.kind == Part::Kind::variable ? number(1)
                     : part.kind == Part::Kind::call   ? of_call(part, inner)
                                                       : of_operation(k, part, inner);
        }
        return found[whole] ? std::optional(up_to(*found[whole])) : std::nullopt;
      }

    private:
      using Index = std::size_t;

      Term of_call(const Part &part, const std::vector<Term> &inner)
      {
        Term total;
        for (std::size_t a = 0; a < inner.size(); ++a)
          if (inner[a])
          {
            Part slope = {Part::Kind::call, part.arguments};
            slope.name = part.name + "'" + std::to_string(a);
            slope.function = [f = part.function, a](const double *x)
            { return central_difference(f, x, a); };
            total = sum(total, chain(add(std::move(slope)), inner[a]));
          }
        return total;
      }

      /// `self` is the part's own value. Comparisons have no slope.
      Term of_operation(const std::size_t self, const Part &part, const std::vector<Term> &inner)
      {
        constexpr double two_over_root_pi = 1.1283791670955126;
        const std::size_t a = part.arguments[0];
        const std::size_t b = part.arguments[part.arguments.size() > 1 ? 1 : 0];
        const std::size_t one = number(1);
        const std::size_t minus_one = number(-1);
        switch (part.operation)
        {
        case Operation::add:
          return sum(inner[0], inner[1]);
        case Operation::subtract:
          return sum(inner[0], product(minus_one, inner[1]));
        case Operation::multiply:
          return sum(product(b, inner[0]), product(a, inner[1]));
        case Operation::divide:
          return product(over(one, b), sum(inner[0], product(minus_one, product(self, inner[1]))));
        case Operation::minimum:
          return choice(apply(Operation::less, {b, a}), inner[1], inner[0]);
        case Operation::maximum:
          return choice(apply(Operation::less, {a, b}), inner[1], inner[0]);
        case Operation::select:
          return choice(a, inner[1], inner[2]);
        case Operation::power:
        {
          const std::size_t lower = apply(Operation::power, {a, plus(b, minus_one)});
          const std::size_t log = apply(Operation::log, {a});
          return sum(chain(times(b, lower), inner[0]), chain(times(self, log), inner[1]));
        }
        case Operation::negate:
          return chain(minus_one, inner[0]);
        case Operation::absolute:
          return chain(
            apply(Operation::select, {apply(Operation::less, {a, number(0)}), minus_one, one}),
            inner[0]);
        case Operation::square_root:
          return chain(over(number(0.5), self), inner[0]);
        case Operation::exp:
          return chain(self, inner[0]);
        case Operation::log:
          return chain(over(one, a), inner[0]);
        case Operation::sin:
          return chain(apply(Operation::cos, {a}), inner[0]);
        case Operation::cos:
          return chain(times(minus_one, apply(Operation::sin, {a})), inner[0]);
        case Operation::tan:
          return chain(plus(one, times(self, self)), inner[0]);
        case Operation::tanh:
          return chain(plus(one, times(minus_one, times(self, self))), inner[0]);
        case Operation::atan:
          return chain(over(one, plus(one, times(a, a))), inner[0]);
        case Operation::erf:
        case Operation::erfc:
        {
          const double factor = part.is(Operation::erf) ? two_over_root_pi : -two_over_root_pi;
          const std::size_t bell = apply(Operation::exp, {times(minus_one, times(a, a))});
          return chain(times(number(factor), bell), inner[0]);
        }
        default:
          return std::nullopt;
        }
      }

      /// outer times inner, and zero where `inner` is, even if `outer` is infinite there. That
      /// matters for the root of max(u, 0).
      Term chain(const std::size_t outer, const Term inner)
      {
        if (!inner || parts[*inner].kind == Part::Kind::number)
          return product(outer, inner);
        return choice(*inner, product(outer, inner), std::nullopt);
      }

      Term choice(const std::size_t condition, const Term yes, const Term no)
      {
        if (!yes && !no)
          return std::nullopt;
        const std::size_t zero = number(0);
        return apply(Operation::select, {condition, yes.value_or(zero), no.value_or(zero)});
      }

      Term sum(const Term a, const Term b)
      {
        if (a && b)
          return plus(*a, *b);
        return a ? a : b;
      }

      Term product(const std::size_t a, const Term b)
      {
        if (!b)
          return std::nullopt;
        const Part &factor = parts[*b];
        return factor.kind == Part::Kind::number && factor.number == 1 ? a : times(a, *b);
      }

      Index plus(const Index a, const Index b) { return apply(Operation::add, {a, b}); }
      Index times(const Index a, const Index b) { return apply(Operation::multiply, {a, b}); }
      Index over(const Index a, const Index b) { return apply(Operation::divide, {a, b}); }
    };
  } // namespace

  std::optional<Formula> derivative_of(const Formula &formula, const unsigned int variable)
  {
    return Differentiator().run(formula, variable);
  }
} // namespace fracdeal::internal::front
