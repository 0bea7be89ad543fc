#include "app/expression.h"

#include "app/formula_on_points.h"
#include "app/parser.h"
#include "app/text_file.h"
#include "base/require.h"
#include "kernels/simd_kernels.h"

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
    constexpr double largest_value = std::numeric_limits<double>::max();

    double least_value(const Expression::Sign sign)
    {
      using Sign = Expression::Sign;
      return sign == Sign::any        ? -largest_value
             : sign == Sign::positive ? std::numeric_limits<double>::denorm_min()
                                      : 0;
    }

    /// An expression for many points at once. Wherever that gives a value that is not allowed, or
    /// throws, it goes point by point. That names the fault, or shows that it lay in a branch which
    /// is not taken.
    class ExpressionField : public internal::Field
    {
    public:
      ExpressionField(Expression expression, const Formula &formula, const Expression::Sign sign)
        : expression(std::move(expression))
        , formula(formula)
        , least(least_value(sign))
      {
      }

      double value(const Place &place, const double time) const override
      {
        return expression(place, time);
      }

      bool depends_on(const unsigned int d) const override
      {
        return (formula.parts[formula.result].variables >> d & 1) != 0;
      }

      OnPoints on(const internal::PointSet &given, const bool repeatedly) const override
      {
        const internal::PointSet &points =
          formula.has_noise && given.as_mapped ? *given.as_mapped : given;
        return [this, at_once = std::make_shared<FormulaOnPoints>(formula, points, repeatedly),
                pointwise = Field::on(points, false)](const double time) -> internal::FieldReader
        {
          if (!succeeds([&] { at_once->set_time(time); }))
            return pointwise(time);
          return [this, at_once, one_by_one = pointwise(time)](
                   const std::size_t line, const internal::Range along, double *dst)
          {
            if (!succeeds([&] { at_once->read(line, along, dst); }) ||
                !kernels::simd().all_within(dst, least, largest_value, along.size()))
              one_by_one(line, along, dst);
          };
        };
      }

    private:
      template <typename F>
      static bool succeeds(const F &f)
      {
        try
        {
          f();
          return true;
        }
        catch (const ExcBadInput &)
        {
          return false;
        }
      }

      /// The formula belongs to the expression.
      Expression expression;
      const Formula &formula;
      double least;
    };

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
        if ((token.Cmd != mu::cmVAR && token.Cmd != mu::cmVARMUL) ||
            token.Val.ptr != &parser_variables()[3])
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
    std::optional<Formula> formula = {};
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
      formula.emplace(trial->GetByteCode());
      landmarks = numbers_in(trial->GetByteCode());
      time_units = time_units_in(trial->GetByteCode());
      const mu::varmap_type &used = trial->GetUsedVar();
      for (const auto &entry : used)
        FRACDEAL_REQUIRE(
          variables.find(entry.first) != std::string::npos, ExcBadInput,
          "This expression must not depend on ", entry.first, ". ",
          variables.empty() ? "It must be a constant" : "Its variables are: " + variables, ".");
      random = formula->has_noise;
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
      parser_variables() = {};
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
    parser_variables() = {place[0], place[1], place[2], time};
    const double value = d.constant ? *d.constant : d.parser().Eval();
    if (value >= least_value(d.sign) && value <= largest_value)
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

  internal::FieldPointer Expression::field() const
  {
    return std::make_shared<ExpressionField>(*this, *definition->formula, definition->sign);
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
