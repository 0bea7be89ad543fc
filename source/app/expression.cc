#include "app/expression.h"

#include <fracdeal/time/mittag_leffler.h>

#include "app/text_file.h"
#include "base/require.h"

#include <muParser.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <optional>

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    constexpr double pi = 3.14159265358979323846;

    /// x, y, z and t of the evaluation that this thread is in.
    thread_local std::array<double, 4> arguments = {};

    /// A value in [0, 1) that depends on nothing but seed, point and time, so that threads, ranks
    /// and runs agree.
    double noise(const double seed)
    {
      std::uint64_t hash = 1;
      for (const double value : {seed, arguments[0], arguments[1], arguments[2], arguments[3], 1.})
      {
        std::uint64_t bits = 0;
        std::memcpy(&bits, &value, sizeof(bits));
        hash = (hash ^ bits) * 0x9E3779B97F4A7C15U;
        hash ^= hash >> 32;
      }
      return std::ldexp(static_cast<double>(hash >> 11), -53);
    }

    bool is_true(const double value)
    {
      return std::round(value) != 0;
    }

    /// The language of deal.II's FunctionParser, and our additions.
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
        "rand", +[] { return noise(0); }, false);
      parser->DefineFun("rand_seed", noise, false);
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

    /// muParser takes no space before a function's parenthesis.
    std::string tidy(const std::string &text)
    {
      std::string result;
      for (const char letter : text)
      {
        while (letter == '(' && !result.empty() && result.back() == ' ')
          result.pop_back();
        result += letter == '\t' ? ' ' : letter;
      }
      return result;
    }

    bool has_assignment(const std::string &text)
    {
      for (std::size_t i = text.find('='); i != std::string::npos; i = text.find('=', i + 1))
        if (text[i + 1] != '=' && (i == 0 || std::strchr("<>=!", text[i - 1]) == nullptr))
          return true;
      return false;
    }

    /// muParser has folded the constants, and turned a variable v with its factor and summand into
    /// a v + b, of which the zero counts.
    std::vector<double> numbers_in(const mu::ParserByteCode &code)
    {
      std::vector<double> numbers;
      for (std::size_t k = 0; k < code.GetSize(); ++k)
      {
        const mu::SToken &token = code.GetBase()[k];
        if (token.Cmd != mu::cmVAL && token.Cmd != mu::cmVARMUL)
          continue;
        const double number =
          token.Cmd == mu::cmVAL ? token.Val.data2 : -token.Val.data2 / token.Val.data;
        if (std::isfinite(number) && std::count(numbers.begin(), numbers.end(), number) == 0)
          numbers.push_back(number);
      }
      return numbers;
    }

    /// The numbers that t is divided by, or the inverses of those that it is multiplied with.
    std::set<double> time_units_in(const mu::ParserByteCode &code)
    {
      std::set<double> units;
      const mu::SToken *tokens = code.GetBase();
      for (std::size_t k = 0; k + 2 < code.GetSize(); ++k)
      {
        const mu::SToken &token = tokens[k];
        if ((token.Cmd != mu::cmVAR && token.Cmd != mu::cmVARMUL) || token.Val.ptr != &arguments[3])
          continue;
        double unit = token.Cmd == mu::cmVARMUL ? 1 / token.Val.data : 1;
        if (tokens[k + 1].Cmd == mu::cmVAL && tokens[k + 2].Cmd == mu::cmDIV)
          unit *= tokens[k + 1].Val.data2;
        if (unit != 1 && std::isfinite(unit) && (token.Cmd == mu::cmVAR || token.Val.data2 == 0))
          units.insert(unit);
      }
      return units;
    }

    std::string explain(const mu::ParserError &error, const mu::Parser &parser)
    {
      const std::string &token = error.GetToken();
      const std::string name = token.substr(0, token.find_first_not_of(parser.ValidNameChars()));
      if (error.GetCode() != mu::ecUNASSIGNABLE_TOKEN || name.empty() ||
          parser.GetFunDef().count(name) > 0)
        return error.GetMsg();
      std::vector<std::string> known = {"x", "y", "z", "t"};
      for (const auto &entry : parser.GetConst())
        known.push_back(entry.first);
      for (const auto &entry : parser.GetFunDef())
        known.push_back(entry.first);
      return message("The name ", in_quotes(name), " is unknown. Did you mean '",
                     known[nearest(name, known)], "'?");
    }
  } // namespace

  std::string describe(const Place &place, const int dim)
  {
    std::string text;
    for (int d = 0; d < dim; ++d)
      text += message(d == 0 ? "(" : ", ", place[d]);
    return text + ")";
  }

  struct Expression::Definition
  {
    /// Each thread has its own parser.
    mu::Parser &parser() const
    {
      thread_local std::vector<std::unique_ptr<mu::Parser>> parsers;
      if (id >= parsers.size())
        parsers.resize(id + 1);
      if (!parsers[id])
        parsers[id] = fresh_parser();
      return *parsers[id];
    }

    std::unique_ptr<mu::Parser> fresh_parser() const
    {
      auto result = make_parser();
      for (const auto &[name, value] : constants)
        result->DefineConst(name, value);
      result->SetExpr(text);
      return result;
    }

    void inspect();

    std::string text;
    std::string variables;
    Constants constants;
    std::string origin;
    Sign sign;
    std::size_t id = 0;
    bool uses_time = false;
    bool random = false;
    std::optional<double> constant = {};
    std::vector<double> landmarks = {};
    std::set<double> time_units = {};
  };

  void Expression::Definition::inspect()
  {
    static std::atomic<std::size_t> n_made{0};
    std::unique_ptr<mu::Parser> trial;
    try
    {
      trial = fresh_parser();
      int n_results = 0;
      const double value = *trial->Eval(n_results);
      FRACDEAL_REQUIRE(n_results == 1, ExcBadInput, "A comma stands outside all parentheses in ",
                       in_quotes(text), ". Write decimals with a point, as in 0.5.");
      landmarks = numbers_in(trial->GetByteCode());
      time_units = time_units_in(trial->GetByteCode());
      const mu::varmap_type &used = trial->GetUsedVar();
      for (const auto &entry : used)
        FRACDEAL_REQUIRE(
          variables.find(entry.first) != std::string::npos, ExcBadInput,
          "This expression must not depend on ", entry.first, ". ",
          variables.empty() ? "It must be a constant" : "Its variables are: " + variables, ".");
      random =
        text.find("rand(") != std::string::npos || text.find("rand_seed(") != std::string::npos;
      uses_time = used.count("t") > 0 || (random && variables.find('t') != std::string::npos);
      if (used.empty() && !random)
        constant = value;
      else
        id = n_made++;
    }
    catch (const mu::ParserError &error)
    {
      throw ExcBadInput(message("Cannot read ", in_quotes(text), ". ",
                                trial ? explain(error, *trial) : error.GetMsg()));
    }
  }

  Expression::Expression(const std::string &text,
                         const std::string &variables,
                         const Constants &constants,
                         const std::string &origin,
                         const Sign sign)
  {
    FRACDEAL_REQUIRE(!trimmed(text).empty(), ExcBadInput, origin, ": A value is missing.");
    FRACDEAL_REQUIRE(text.size() <= max_length, ExcBadInput, origin, ": The expression has ",
                     text.size(), " characters, and the limit is ", max_length, ".");
    FRACDEAL_REQUIRE(!has_assignment(text), ExcBadInput, origin, ": ", in_quotes(text),
                     " is an assignment. Write == to compare.");
    Definition made = {tidy(text), variables, constants, origin, sign};
    try
    {
      arguments = {};
      made.inspect();
    }
    catch (const Exception &error)
    {
      throw ExcBadInput(origin + ": " + error.cause());
    }
    definition = std::make_shared<const Definition>(std::move(made));
  }

  double Expression::operator()(const Place &place, const double time) const
  {
    const Definition &d = *definition;
    arguments = {place[0], place[1], place[2], time};
    const double value = d.constant ? *d.constant : d.parser().Eval();
    if (std::isfinite(value) &&
        (d.sign == Sign::any || value > 0 || (value == 0 && d.sign == Sign::not_negative)))
      return value;
    const auto dim = static_cast<int>(std::min(d.variables.find('t'), d.variables.size()));
    throw ExcBadInput(
      message(d.origin, ": The value is ", std::isnan(value) ? std::abs(value) : value,
              dim > 0 ? " at " + describe(place, dim) : "",
              d.uses_time ? message(" at t = ", time) : "", ", but must be ",
              !std::isfinite(value)      ? "finite"
              : d.sign == Sign::positive ? "positive"
                                         : "zero or positive",
              ".",
              value == 0 && dim > 0
                ? " The methods 'low rank' and 'stepping' take a diffusion that vanishes."
                : ""));
  }

  bool Expression::depends_on_time() const
  {
    return definition->uses_time;
  }

  bool Expression::is_constant() const
  {
    return definition->constant.has_value();
  }

  bool Expression::is_noise() const
  {
    return definition->random;
  }

  const std::vector<double> &Expression::landmarks() const
  {
    return definition->landmarks;
  }

  const std::set<double> &Expression::time_units() const
  {
    return definition->time_units;
  }

  bool Expression::is_reserved(const std::string &name)
  {
    static const std::unique_ptr<mu::Parser> parser = make_parser();
    return name == "alpha" || parser->GetVar().count(name) + parser->GetConst().count(name) +
                                  parser->GetFunDef().count(name) >
                                0;
  }
} // namespace fracdeal::app
