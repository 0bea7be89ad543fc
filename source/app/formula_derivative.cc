// The chain rule on the parts of a Formula. Each part gets the parts of its derivative appended.

#include "app/formula_derivative.h"

#include <cmath>
#include <limits>

namespace fracdeal::app
{
  namespace
  {
    using kernels::Operation;
    using Part = Formula::Part;
    using Function = std::function<double(const double *)>;

    /// A part, or nothing for zero.
    using Term = std::optional<std::size_t>;

    /// The slope of a function in argument a of n. It takes the shortest of a few steps for which
    /// rounding leaves eight digits, since a table may bend within a small part of its argument.
    double central_difference(const Function &f,
                              const double *given,
                              const std::size_t n,
                              const std::size_t a)
    {
      thread_local std::vector<double> arguments;
      arguments.assign(given, given + n);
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

    class Differentiator
    {
    public:
      explicit Differentiator(Formula &formula)
        : formula(formula)
      {
      }

      Term run(const unsigned int variable)
      {
        std::vector<Term> found(formula.parts.size());
        for (const std::size_t k : formula.needed)
        {
          // A copy, since the list grows.
          const Part part = formula.parts[k];
          if ((part.variables >> variable & 1) == 0 || part.kind == Part::Kind::noise)
            continue;
          std::vector<Term> inner;
          for (const std::size_t argument : part.arguments)
            inner.push_back(found[argument]);
          found[k] = part.kind == Part::Kind::variable ? number(1)
                     : part.kind == Part::Kind::call   ? of_call(part, inner)
                                                       : of_operation(k, part, inner);
        }
        return found[formula.result];
      }

    private:
      Term of_call(const Part &part, const std::vector<Term> &inner)
      {
        Term total;
        for (std::size_t a = 0; a < inner.size(); ++a)
          if (inner[a])
          {
            Part slope = {Part::Kind::call, part.arguments};
            slope.function = [f = part.function, n = inner.size(), a](const double *x)
            { return central_difference(f, x, n, a); };
            total = sum(total, chain(add(std::move(slope)), inner[a]));
          }
        return total;
      }

      Term of_operation(const std::size_t self, const Part &part, const std::vector<Term> &inner)
      {
        const std::size_t a = part.arguments[0];
        const std::size_t b = part.arguments[part.arguments.size() > 1 ? 1 : 0];
        switch (part.operation)
        {
        case Operation::add:
          return sum(inner[0], inner[1]);
        case Operation::subtract:
          return sum(inner[0], negative(inner[1]));
        case Operation::multiply:
          return sum(product(b, inner[0]), product(a, inner[1]));
        case Operation::divide:
          return product(apply(Operation::divide, {number(1), b}),
                         sum(inner[0], negative(product(self, inner[1]))));
        case Operation::minimum:
          return choice(apply(Operation::less, {b, a}), inner[1], inner[0]);
        case Operation::maximum:
          return choice(apply(Operation::less, {a, b}), inner[1], inner[0]);
        case Operation::select:
          return choice(a, inner[1], inner[2]);
        case Operation::power:
          return of_power(self, a, b, inner);
        default:
          if (const Term outer = slope_of_function(part.operation, self, a))
            return chain(*outer, inner[0]);
          return std::nullopt;
        }
      }

      Term of_power(const std::size_t self,
                    const std::size_t base,
                    const std::size_t exponent,
                    const std::vector<Term> &inner)
      {
        const std::size_t lower =
          apply(Operation::power, {base, apply(Operation::subtract, {exponent, number(1)})},
                [](const double *x) { return std::pow(x[0], x[1]); });
        const std::size_t log =
          apply(Operation::log, {base}, [](const double *x) { return std::log(x[0]); });
        return sum(chain(times(exponent, lower), inner[0]), chain(times(self, log), inner[1]));
      }

      /// Of a function of one argument x, whose value is `self`. Comparisons have none.
      Term slope_of_function(const Operation operation, const std::size_t self, const std::size_t x)
      {
        constexpr double two_over_root_pi = 1.1283791670955126;
        switch (operation)
        {
        case Operation::negate:
          return number(-1);
        case Operation::absolute:
          return choice(apply(Operation::less, {x, number(0)}), number(-1), number(1));
        case Operation::square_root:
          return apply(Operation::divide, {number(0.5), self});
        case Operation::exp:
          return self;
        case Operation::log:
          return apply(Operation::divide, {number(1), x});
        case Operation::sin:
          return apply(Operation::cos, {x}, [](const double *y) { return std::cos(y[0]); });
        case Operation::cos:
          return negative(
            apply(Operation::sin, {x}, [](const double *y) { return std::sin(y[0]); }));
        case Operation::tan:
          return sum(number(1), times(self, self));
        case Operation::tanh:
          return sum(number(1), negative(times(self, self)));
        case Operation::atan:
          return apply(Operation::divide,
                       {number(1), apply(Operation::add, {number(1), times(x, x)})});
        case Operation::erf:
        case Operation::erfc:
          return times(number(operation == Operation::erf ? two_over_root_pi : -two_over_root_pi),
                       apply(Operation::exp, {times(number(-1), times(x, x))},
                             [](const double *y) { return std::exp(y[0]); }));
        default:
          return std::nullopt;
        }
      }

      /// outer times inner, and zero where `inner` is, even if `outer` is infinite there. That
      /// matters for the root of max(u, 0).
      Term chain(const std::size_t outer, const Term inner)
      {
        if (!inner || formula.parts[*inner].kind == Part::Kind::number)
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
          return apply(Operation::add, {*a, *b});
        return a ? a : b;
      }

      Term negative(const Term a) { return product(number(-1), a); }

      Term product(const std::size_t a, const Term b)
      {
        if (!b)
          return std::nullopt;
        const Part &factor = formula.parts[*b];
        return factor.kind == Part::Kind::number && factor.number == 1 ? a : times(a, *b);
      }

      std::size_t times(const std::size_t a, const std::size_t b)
      {
        return apply(Operation::multiply, {a, b});
      }

      std::size_t number(const double value) { return add({Part::Kind::number, {}, value}); }

      std::size_t
      apply(const Operation operation, std::vector<std::size_t> arguments, Function function = {})
      {
        return add(
          {Part::Kind::operation, std::move(arguments), 0, 0, operation, std::move(function)});
      }

      std::size_t add(Part part)
      {
        for (const std::size_t argument : part.arguments)
          part.variables |= formula.parts[argument].variables;
        formula.parts.push_back(std::move(part));
        return formula.parts.size() - 1;
      }

      Formula &formula;
    };
  } // namespace

  std::optional<Formula> derivative_of(const Formula &formula, const unsigned int variable)
  {
    Formula extended = formula;
    if (const Term result = Differentiator(extended).run(variable))
      return extended.up_to(*result);
    return std::nullopt;
  }
} // namespace fracdeal::app
