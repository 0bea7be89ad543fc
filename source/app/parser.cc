#include "app/parser.h"

#include <fracdeal/time/mittag_leffler.h>

#include <cmath>

namespace fracdeal::app
{
  namespace
  {
    constexpr double pi = 3.14159265358979323846;

    thread_local std::array<double, 4> arguments = {};

    bool is_true(const double value)
    {
      return std::round(value) != 0;
    }

  } // namespace

  std::array<double, 4> &parser_variables()
  {
    return arguments;
  }

  std::unique_ptr<mu::Parser> make_parser()
  {
    using Unary = double (*)(double);
    auto parser = std::make_unique<mu::Parser>();
    const std::pair<const char *, Unary> functions[] = {
      {"int", [](double x) { return std::round(x); }},
      {"ceil", [](double x) { return std::ceil(x); }},
      {"floor", [](double x) { return std::floor(x); }},
      {"cot", [](double x) { return 1 / std::tan(x); }},
      {"csc", [](double x) { return 1 / std::sin(x); }},
      {"sec", [](double x) { return 1 / std::cos(x); }},
      {"log", [](double x) { return std::log(x); }},
      {"erf", [](double x) { return std::erf(x); }},
      {"erfc", [](double x) { return std::erfc(x); }},
      {"gamma", [](double x) { return std::tgamma(x); }}};
    for (const auto &[name, function] : functions)
      parser->DefineFun(name, function);
    parser->DefineFun(
      "pow", +[](double x, double y) { return std::pow(x, y); });
    parser->DefineFun(
      "if",
      +[](double condition, double yes, double no) {
        return std::isnan(condition) ? condition : is_true(condition) ? yes : no;
      });
    parser->DefineFun(
      "mittag_leffler",
      +[](double alpha, double z) { return std::isnan(z) ? z : mittag_leffler(alpha, z); });
    parser->DefineFun(
      "rand", +[] { return noise(0, arguments); }, false);
    parser->DefineFun(
      "rand_seed", +[](double seed) { return noise(seed, arguments); }, false);
    parser->DefineOprt(
      "|", [](double a, double b) { return is_true(a) || is_true(b) ? 1. : 0.; }, 1);
    parser->DefineOprt(
      "&", [](double a, double b) { return is_true(a) && is_true(b) ? 1. : 0.; }, 2);
    parser->DefineConst("pi", pi);
    parser->DefineConst("_pi", pi); // muParser's own has only 13 digits
    for (unsigned int i = 0; i < 4; ++i)
      parser->DefineVar(std::string(1, "xyzt"[i]), &arguments[i]);
    return parser;
  }

} // namespace fracdeal::app
