#include "inputs/expression/formula.h"

#include <fracdeal/base/exceptions.h>

#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
    using Part = Formula::Part;

    /// What the kernels compute for many points, at a single one.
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
      case Operation::negate:
        return -a;
      case Operation::absolute:
        return std::abs(a);
      case Operation::square_root:
        return std::sqrt(a);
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
      case Operation::rounds_to_true:
        return std::isnan(a) ? a : truth(std::abs(a) >= 0.5);
      case Operation::power:
        return std::pow(a, b);
      case Operation::exp:
        return std::exp(a);
      case Operation::log:
        return std::log(a);
      case Operation::sin:
        return std::sin(a);
      case Operation::cos:
        return std::cos(a);
      case Operation::tan:
        return std::tan(a);
      case Operation::tanh:
        return std::tanh(a);
      case Operation::atan:
        return std::atan(a);
      case Operation::erf:
        return std::erf(a);
      default:
        return std::erfc(a);
      }
    }

    /// `values` has those of the earlier parts.
    inline double value_of(const Part &part, const double *values, const Variables &variables)
    {
      if (part.kind == Part::Kind::variable)
        return variables[part.variable];
      double given[5] = {};
      for (std::size_t a = 0; a < part.arguments.size(); ++a)
        given[a] = values[part.arguments[a]];
      return part.value(given);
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
      for (std::size_t a = 0; a < part.arguments.size(); ++a)
        if (!part.is(Operation::select) || a == 0 || (a == 1) == (values[part.arguments[0]] != 0))
          compute_needed(parts, part.arguments[a], variables, is_known, values);
      values[k] = value_of(part, values, variables);
      is_known[k] = true;
    }

    /// `lines` has those of the earlier parts.
    std::optional<Formula::Line> line_of(const Part &part,
                                         const std::vector<std::optional<Formula::Line>> &lines)
    {
      using Line = Formula::Line;
      if (part.arguments.empty())
        return Line{part.kind == Part::Kind::variable ? 1. : 0., part.number};
      const bool has_several_variables = (part.variables & (part.variables - 1)) != 0;
      if (has_several_variables || !lines[part.arguments[0]] || !lines[part.arguments.back()])
        return std::nullopt;
      const Line a = *lines[part.arguments[0]];
      const Line b = *lines[part.arguments.back()];
      if (part.is(Operation::negate))
        return Line{-a.slope, -a.offset};
      if (part.is(Operation::add))
        return Line{a.slope + b.slope, a.offset + b.offset};
      if (part.is(Operation::subtract))
        return Line{a.slope - b.slope, a.offset - b.offset};
      if (part.is(Operation::multiply) && a.slope * b.slope == 0)
        return Line{a.slope * b.offset + a.offset * b.slope, a.offset * b.offset};
      if (part.is(Operation::divide) && b.slope == 0)
        return Line{a.slope / b.offset, a.offset / b.offset};
      return std::nullopt;
    }
  } // namespace

  double Formula::Part::value(const double *given) const
  {
    switch (kind)
    {
    case Kind::operation:
      return arithmetic(operation, given[0], given[1], given[2]);
    case Kind::call:
      return function(given);
    case Kind::noise:
      return noise(given[0], {given[1], given[2], given[3], given[4]});
    default:
      return number;
    }
  }

  double Formula::operator()(const Variables &variables) const
  {
    thread_local std::vector<double> work;
    if (work.size() < parts.size())
      work.resize(parts.size());
    double *values = work.data();
    try
    {
      for (std::size_t k = 0; k < parts.size(); ++k)
        values[k] = value_of(parts[k], values, variables);
    }
    catch (const ExcBadInput &)
    {
      std::vector<bool> is_known(parts.size());
      compute_needed(parts, result(), variables, is_known, values);
    }
    return values[result()];
  }

  std::vector<double> Formula::needed_values(const Variables &variables) const
  {
    std::vector<double> values(parts.size(), std::nan(""));
    std::vector<bool> is_known(parts.size());
    try
    {
      compute_needed(parts, result(), variables, is_known, values.data());
    }
    catch (const ExcBadInput &)
    {
      // It is for those who need the result here to refuse.
    }
    return values;
  }

  Formula Formula::up_to(const std::size_t part) const
  {
    // Arguments come before their users, so one pass backward finds all that is needed.
    std::vector<bool> is_needed(part + 1);
    is_needed[part] = true;
    for (std::size_t k = part + 1; k-- > 0;)
      for (const std::size_t argument : parts[k].arguments)
        is_needed[argument] = is_needed[argument] || is_needed[k];

    Formula piece;
    std::vector<std::size_t> moved_to(part + 1);
    for (std::size_t k = 0; k <= part; ++k)
      if (is_needed[k])
      {
        moved_to[k] = piece.parts.size();
        for (std::size_t &argument : piece.parts.emplace_back(parts[k]).arguments)
          argument = moved_to[argument];
      }
    return piece;
  }

  Formula Formula::with(const std::map<unsigned int, double> &numbers) const
  {
    FormulaBuilder builder;
    return builder.up_to(builder.add_all(*this, numbers).back());
  }

  std::vector<std::optional<Formula::Line>> Formula::lines() const
  {
    std::vector<std::optional<Line>> all;
    all.reserve(parts.size());
    for (const Part &part : parts)
      all.push_back(line_of(part, all));
    return all;
  }

  std::size_t FormulaBuilder::variable(const unsigned int v)
  {
    return add({Part::Kind::variable, {}, 0, {}, 1U << v, v});
  }

  std::size_t FormulaBuilder::apply(const Operation operation, std::vector<std::size_t> arguments)
  {
    return add({Part::Kind::operation, std::move(arguments), 0, operation});
  }

  std::size_t FormulaBuilder::add(Part part)
  {
    if (!part.arguments.empty())
    {
      double given[5] = {};
      part.variables = 0;
      for (std::size_t a = 0; a < part.arguments.size(); ++a)
      {
        given[a] = parts[part.arguments[a]].number;
        part.variables |= parts[part.arguments[a]].variables;
      }
      if (part.variables == 0)
        return number(part.value(given));
    }

    std::uint64_t bits = 0;
    std::memcpy(&bits, &part.number, sizeof(bits));
    const auto [known, is_new] = indices.try_emplace(
      {part.kind, part.arguments, bits, part.operation, part.variable, part.name}, parts.size());
    if (is_new)
      parts.push_back(std::move(part));
    return known->second;
  }

  std::vector<std::size_t> FormulaBuilder::add_all(const Formula &formula,
                                                   const std::map<unsigned int, double> &numbers)
  {
    std::vector<std::size_t> moved_to;
    for (Part part : formula.parts)
    {
      for (std::size_t &argument : part.arguments)
        argument = moved_to[argument];
      const bool is_fixed = part.kind == Part::Kind::variable && numbers.count(part.variable) > 0;
      moved_to.push_back(is_fixed ? number(numbers.at(part.variable)) : add(std::move(part)));
    }
    return moved_to;
  }
} // namespace fracdeal::internal::front
