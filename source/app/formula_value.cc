// A Formula at a single point. Its arithmetic is that of the kernels for many points.

#include "app/formula.h"

#include <fracdeal/base/exceptions.h>

#include <cmath>
#include <optional>

namespace fracdeal::app
{
  namespace
  {
    using kernels::Operation;
    using Part = Formula::Part;

    double arithmetic(const Operation operation, const double a, const double b, const double c)
    {
      const auto truth = [](const bool condition) { return condition ? 1. : 0.; };
      switch (operation)
      {
      case Operation::add:
        return a + b;
      case Operation::subtract:
        return a - b;
      case Operation::multiply:
        return a * b;
      case Operation::divide:
        return a / b;
      case Operation::minimum:
        return b < a ? b : a;
      case Operation::maximum:
        return a < b ? b : a;
      case Operation::less:
        return truth(a < b);
      case Operation::less_or_equal:
        return truth(a <= b);
      case Operation::equal:
        return truth(a == b);
      case Operation::not_equal:
        return truth(a != b);
      case Operation::both:
        return truth(a != 0 && b != 0);
      case Operation::either:
        return truth(a != 0 || b != 0);
      case Operation::select:
        return a != 0 ? b : c;
      default:
        // All others have a function.
        Assert(operation == Operation::rounds_to_true, dealii::ExcInternalError());
        return std::isnan(a) ? a : truth(std::abs(a) >= 0.5);
      }
    }

    /// `values` has those of the earlier parts.
    inline double value_of(const Part &part, const double *values, const Variables &variables)
    {
      if (part.kind == Part::Kind::number)
        return part.number;
      if (part.kind == Part::Kind::variable)
        return variables[part.variable];
      const std::size_t n = part.arguments.size();
      const double first[] = {values[part.arguments[0]], values[part.arguments[n > 1 ? 1 : 0]],
                              values[part.arguments[n > 2 ? 2 : 0]]};
      if (part.kind == Part::Kind::noise)
        return noise(first[0], {variables[0], variables[1], variables[2], variables[3]});
      if (!part.function)
        return arithmetic(part.operation, first[0], first[1], first[2]);
      if (n <= 3)
        return part.function(first);
      std::vector<double> all(n);
      for (std::size_t a = 0; a < n; ++a)
        all[a] = values[part.arguments[a]];
      return part.function(all.data());
    }

    /// Computes a part, and of each choice in it only the branch that is taken.
    void compute_needed(const std::vector<Part> &parts,
                        const std::size_t k,
                        const Variables &variables,
                        std::vector<bool> &is_known,
                        double *values)
    {
      if (is_known[k])
        return;
      const Part &part = parts[k];
      const bool is_choice =
        part.kind == Part::Kind::operation && part.operation == Operation::select;
      for (std::size_t a = 0; a < part.arguments.size(); ++a)
        if (!is_choice || a == 0 || (a == 1) == (values[part.arguments[0]] != 0))
          compute_needed(parts, part.arguments[a], variables, is_known, values);
      values[k] = value_of(part, values, variables);
      is_known[k] = true;
    }
  } // namespace

  double Formula::constant_value(const Part &part) const
  {
    Part alone = part;
    std::vector<double> values;
    for (std::size_t &argument : alone.arguments)
    {
      values.push_back(parts[argument].number);
      argument = values.size() - 1;
    }
    return value_of(alone, values.data(), {});
  }

  double Formula::operator()(const Variables &variables) const
  {
    thread_local std::vector<double> work;
    if (work.size() < parts.size())
      work.resize(parts.size());
    double *values = work.data();
    try
    {
      for (const std::size_t k : needed)
        values[k] = value_of(parts[k], values, variables);
    }
    catch (const ExcBadInput &)
    {
      std::vector<bool> is_known(parts.size());
      compute_needed(parts, result, variables, is_known, values);
    }
    return values[result];
  }
} // namespace fracdeal::app
