#include "app/parser.h"

#include <fracdeal/time/mittag_leffler.h>

#include "app/table/table.h"

#include <cmath>

namespace fracdeal::app
{
  namespace
  {
    constexpr double pi = 3.14159265358979323846;

    thread_local Variables arguments = {};

    bool is_true(const double value)
    {
      return std::round(value) != 0;
    }

    double noise_here(const double seed)
    {
      return noise(seed, {arguments[0], arguments[1], arguments[2], arguments[3]});
    }

    /// The callback for a table with these arguments.
    template <typename... Numbers>
    auto look_up()
    {
      return +[](void *table, const Numbers... numbers)
      {
        const double all[] = {numbers...};
        return (*static_cast<const Table *>(table))(all);
      };
    }
  } // namespace

  Variables &parser_variables()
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
      "rand", +[] { return noise_here(0); }, false);
    parser->DefineFun("rand_seed", noise_here, false);
    parser->DefineOprt(
      "|", [](double a, double b) { return is_true(a) || is_true(b) ? 1. : 0.; }, 1);
    parser->DefineOprt(
      "&", [](double a, double b) { return is_true(a) && is_true(b) ? 1. : 0.; }, 2);
    parser->DefineConst("pi", pi);
    parser->DefineConst("Pi", pi);
    parser->DefineConst("_pi", pi); // muParser's own has only 13 digits
    for (unsigned int i = 0; i < 4; ++i)
      parser->DefineVar(std::string(1, "xyzt"[i]), &arguments[i]);
    return parser;
  }

  void define_table(mu::Parser &parser, const std::string &name, const Table &table)
  {
    void *address = const_cast<Table *>(&table);
    if (table.n_arguments() == 1)
      parser.DefineFunUserData(name, look_up<double>(), address);
    else if (table.n_arguments() == 2)
      parser.DefineFunUserData(name, look_up<double, double>(), address);
    else
      parser.DefineFunUserData(name, look_up<double, double, double>(), address);
  }

} // namespace fracdeal::app
