#include <fracdeal/time/mittag_leffler.h>

#include "inputs/expression/parser.h"

#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
    using Arguments = std::vector<std::size_t>;

    /// An operation on the first two arguments, then on that and the third, and so on.
    std::size_t folded_by(const Operation operation, FormulaBuilder &parts, const Arguments &x)
    {
      std::size_t result = x[0];
      for (std::size_t k = 1; k < x.size(); ++k)
        result = parts.apply(operation, {result, x[k]});
      return result;
    }

    /// The exponents 2, 3 and 4 become products, except in a longer function of t alone.
    std::size_t power(FormulaBuilder &parts, const Arguments &x)
    {
      const Formula::Part &base = parts.parts[x[0]];
      const double n = parts.parts[x[1]].number;
      const bool is_product = (n == 2 || n == 3 || n == 4) &&
                              (base.kind == Formula::Part::Kind::variable ||
                               (base.variables & (Formula::place_bits | Formula::state_bits)) != 0);
      if (!is_product)
        return parts.apply(Operation::power, x);
      return folded_by(Operation::multiply, parts, Arguments(static_cast<std::size_t>(n), x[0]));
    }

    /// A condition that is NaN, and so unequal to itself, is passed on.
    std::size_t if_else(FormulaBuilder &parts, const Arguments &x)
    {
      const std::size_t truth = parts.apply(Operation::rounds_to_true, {x[0]});
      return parts.apply(Operation::select,
                         {parts.apply(Operation::equal, {truth, truth}),
                          parts.apply(Operation::select, {truth, x[1], x[2]}), truth});
    }

    std::size_t mean(FormulaBuilder &parts, const Arguments &x)
    {
      return parts.apply(Operation::divide, {folded_by(Operation::add, parts, x),
                                             parts.number(static_cast<double>(x.size()))});
    }

    /// Of alpha, beta and z, or of alpha and z with beta = 1. A z that is NaN is passed on.
    std::size_t mittag_leffler_call(FormulaBuilder &parts, const Arguments &given)
    {
      const Arguments all = {given[0], given.size() == 3 ? given[1] : parts.number(1),
                             given.back()};
      const auto f = [](const double *x)
      { return std::isnan(x[2]) ? x[2] : mittag_leffler(x[0], x[1], x[2]); };
      return parts.add({Formula::Part::Kind::call, all, 0, {}, 0, 0, f, "mittag_leffler"});
    }

    std::map<std::string, BuiltIn> list_functions()
    {
      std::map<std::string, BuiltIn> all = {
        {"pow", {2, power}}, {"if", {3, if_else}}, {"avg", {BuiltIn::one_or_more, mean}}};

      const std::pair<const char *, Operation> of_kernels[] = {
        {"abs", Operation::absolute}, {"sqrt", Operation::square_root}, {"exp", Operation::exp},
        {"log", Operation::log},      {"ln", Operation::log},           {"sin", Operation::sin},
        {"cos", Operation::cos},      {"tan", Operation::tan},          {"tanh", Operation::tanh},
        {"atan", Operation::atan},    {"erf", Operation::erf},          {"erfc", Operation::erfc}};
      for (const auto &[name, operation] : of_kernels)
        all[name] = {1, [operation = operation](FormulaBuilder &parts, const Arguments &x)
                     { return parts.apply(operation, x); }};
      for (const auto &[name, operation] : {std::pair("min", Operation::minimum),
                                            {"max", Operation::maximum},
                                            {"sum", Operation::add}})
        all[name] = {BuiltIn::one_or_more,
                     [operation = operation](FormulaBuilder &parts, const Arguments &x)
                     { return folded_by(operation, parts, x); }};

      const auto add_call = [&](const char *name, const std::size_t n, const auto f)
      {
        all[name] = {n, [=](FormulaBuilder &parts, const Arguments &x) {
                       return parts.add({Formula::Part::Kind::call, x, 0, {}, 0, 0, f, name});
                     }};
      };
      const std::pair<const char *, double (*)(double)> plain[] = {
        {"asin", ::asin},
        {"acos", ::acos},
        {"sinh", ::sinh},
        {"cosh", ::cosh},
        {"asinh", ::asinh},
        {"acosh", ::acosh},
        {"atanh", ::atanh},
        {"log2", ::log2},
        {"log10", ::log10},
        {"gamma", ::tgamma},
        {"int", ::round},
        {"ceil", ::ceil},
        {"floor", ::floor},
        {"rint", [](double x) { return std::floor(x + 0.5); }},
        {"sign", [](double x) { return x > 0   ? 1
                                       : x < 0 ? -1
                                               : 0.; }},
        {"cot", [](double x) { return 1 / std::tan(x); }},
        {"csc", [](double x) { return 1 / std::sin(x); }},
        {"sec", [](double x) { return 1 / std::cos(x); }}};
      for (const auto &[name, f] : plain)
        add_call(name, 1, [f = f](const double *x) { return f(x[0]); });
      add_call("atan2", 2, [](const double *x) { return std::atan2(x[0], x[1]); });
      all["mittag_leffler"] = {2, mittag_leffler_call, true};
      return all;
    }
  } // namespace

  const std::map<std::string, BuiltIn> &built_in_functions()
  {
    static const std::map<std::string, BuiltIn> all = list_functions();
    return all;
  }
} // namespace fracdeal::internal::front
