#include "app/expression.h"

#include "app/comparisons.h"
#include "app/formula_on_points.h"
#include "app/parser.h"
#include "app/table/table.h"
#include "app/text_file.h"
#include "base/require.h"
#include "kernels/simd_kernels.h"

#include <algorithm>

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

    /// muParser takes no space before a function's parenthesis, and needs one after && and ||.
    std::string tidy(const std::string &text)
    {
      std::string result;
      for (const char letter : text)
      {
        while (letter == '(' && !result.empty() && result.back() == ' ')
          result.pop_back();
        if (const std::size_t n = result.size();
            n > 1 && std::isalpha(static_cast<unsigned char>(letter)) != 0 &&
            (result.compare(n - 2, 2, "&&") == 0 || result.compare(n - 2, 2, "||") == 0))
          result += ' ';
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

    /// muParser's optimiser has folded the constants, and turned a variable v with its factor and
    /// summand into a v + b, of which the zero counts.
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

    std::string explain(const mu::ParserError &error, const mu::Parser &parser, const Scope &scope)
    {
      const std::string &token = error.GetToken();
      const std::string name = token.substr(0, token.find_first_not_of(parser.ValidNameChars()));
      if (error.GetCode() != mu::ecUNASSIGNABLE_TOKEN || name.empty() ||
          parser.GetFunDef().count(name) > 0)
        return error.GetMsg();
      if (scope.ambiguous.count(name) > 0)
        return message("The name ", in_quotes(name), " is ambiguous. ", scope.ambiguous.at(name));
      const std::map<std::string, const char *> spellings = {
        {"and", "a & b"}, {"or", "a | b"}, {"not", "a == 0"}, {"mod", "a - b * floor(a / b)"}};
      if (const auto other = spellings.find(folded(name)); other != spellings.end())
        return message("The name ", in_quotes(name), " is unknown. Write it as in ", other->second,
                       ".");
      std::vector<std::string> known = {"x",        "y", "z",  "t",  "material",
                                        "boundary", "u", "ux", "uy", "uz"};
      for (const auto &entry : parser.GetConst())
        known.push_back(entry.first);
      for (const auto &entry : parser.GetFunDef())
        known.push_back(entry.first);
      return message("The name ", in_quotes(name), " is unknown. Did you mean '",
                     known[nearest(name, known)], "'?");
    }
  } // namespace

  struct Expression::Definition
  {
    std::unique_ptr<mu::Parser> fresh_parser(const Scope &scope) const;
    void inspect(const Scope &scope);
    void require_allowed(const std::string &variable) const;

    std::string text;
    std::string variables;
    std::string origin;
    Sign sign;

    /// The formula points to them.
    std::map<std::string, std::shared_ptr<const Table>> tables;

    bool uses_time = false;
    std::optional<double> constant = {};
    std::vector<double> landmarks = {};
    std::set<double> time_units = {};
    std::optional<Formula> formula = {};
  };

  std::unique_ptr<mu::Parser> Expression::Definition::fresh_parser(const Scope &scope) const
  {
    auto parser = make_parser();
    for (const auto &[name, value] : scope.constants)
      if (tables.count(name) == 0)
        parser->DefineConst(name, value);
    for (const auto &[name, table] : tables)
      define_table(*parser, name, *table);
    for (const char *name : {"material", "boundary"})
      if (scope.constants.count(name) == 0)
        parser->DefineVar(name, &parser_variables()[4]);
    for (unsigned int v = 0; v < std::size(state_names); ++v)
      if (scope.constants.count(state_names[v]) + tables.count(state_names[v]) == 0)
        parser->DefineVar(state_names[v], &parser_variables()[first_of_state + v]);
    return parser;
  }

  void Expression::Definition::require_allowed(const std::string &variable) const
  {
    static const std::map<char, std::string> long_names = {
      {'m', "material"}, {'b', "boundary"}, {'X', "ux"}, {'Y', "uy"}, {'Z', "uz"}};
    std::string allowed;
    bool is_allowed = false;
    for (const char letter : variables)
    {
      const std::string name =
        long_names.count(letter) > 0 ? long_names.at(letter) : std::string(1, letter);
      allowed += (allowed.empty() ? "" : ", ") + name;
      is_allowed = is_allowed || name == variable;
    }
    FRACDEAL_REQUIRE(is_allowed, ExcBadInput, "This expression must not depend on ", variable, ". ",
                     variables.empty() ? "It must be a constant" : "Its variables are: " + allowed,
                     ".");
  }

  void Expression::Definition::inspect(const Scope &scope)
  {
    std::unique_ptr<mu::Parser> parser;
    try
    {
      // The text is read as it was typed first, so that a message can point into it.
      parser = fresh_parser(scope);
      parser->SetExpr(text);
      int n_results = 0;
      parser->Eval(n_results);
      FRACDEAL_REQUIRE(n_results == 1, ExcBadInput, "A comma stands outside all parentheses in ",
                       in_quotes(text), ". Write decimals with a point, as in 0.5.");
      landmarks = numbers_in(parser->GetByteCode());
      time_units = time_units_in(parser->GetByteCode());
      const mu::varmap_type used = parser->GetUsedVar();
      for (const auto &entry : used)
        require_allowed(entry.first);

      parser->EnableOptimizer(false);
      parser->SetExpr(without_chains(text));
      parser->Eval();
      formula.emplace(parser->GetByteCode());
      uses_time =
        used.count("t") > 0 || (formula->has_noise && variables.find('t') != std::string::npos);
      if (used.empty() && !formula->has_noise)
        constant = (*formula)({});
    }
    catch (const mu::ParserError &error)
    {
      throw ExcBadInput(message("Cannot read ", in_quotes(text), ". ",
                                parser ? explain(error, *parser, scope) : error.GetMsg()));
    }
  }

  /// An expression for many points at once. Wherever that gives a value that is not allowed, or
  /// throws, it goes point by point. That names the fault, or shows that it lay in a branch which
  /// is not taken.
  class Expression::AsField : public internal::Field
  {
  public:
    explicit AsField(Expression given)
      : expression(std::move(given))
      , formula(expression.formula())
      , least(least_value(expression.definition->sign))
    {
    }

    double value(const Place &place, const double time, const internal::Label label) const override
    {
      return expression(place, time, label);
    }

    bool depends_on(const unsigned int d) const override
    {
      return (formula.parts[formula.result].variables >> d & 1) != 0;
    }

    OnPoints on(const internal::PointSet &given, const bool repeatedly) const override
    {
      internal::PointSet points = formula.has_noise && given.as_mapped ? *given.as_mapped : given;
      points.labels = given.labels;
      points.points_per_label = given.points_per_label;
      if (expression.fixed_label)
        points.set_labels({*expression.fixed_label});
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
    /// The formula belongs to the expression.
    Expression expression;
    const Formula &formula;
    double least;
  };

  Expression::Expression(const std::string &text,
                         const std::string &variables,
                         const Scope &scope,
                         const std::string &origin,
                         const Sign sign)
  {
    FRACDEAL_REQUIRE(!trimmed(text).empty(), ExcBadInput, origin, ": A value is missing.");
    FRACDEAL_REQUIRE(text.size() <= max_length, ExcBadInput, origin, ": The expression has ",
                     text.size(), " characters, and the limit is ", max_length, ".");
    FRACDEAL_REQUIRE(!has_assignment(text), ExcBadInput, origin, ": ", in_quotes(text),
                     " is an assignment. Write == to compare.");
    Definition made = {tidy(text), variables, origin, sign, scope.tables};
    try
    {
      // A table may be named after the part of the mesh that it is for, which muParser cannot take.
      for (const auto &table : scope.tables)
        if (const std::string &name = table.first; scope.constants.count(name) > 0)
          made.text = with_value(made.text, name, message(scope.constants.at(name)));
        else
          FRACDEAL_REQUIRE(
            !mentions(text, name), ExcBadInput, "The table ", in_quotes(name),
            " needs its arguments, as in ", name,
            std::array{"(t)", "(x, y)", "(x, y, z)"}[table.second->n_arguments() - 1], ".");
      parser_variables() = {};
      made.inspect(scope);
    }
    catch (const Exception &error)
    {
      throw ExcBadInput(origin + ": " + error.cause());
    }
    definition = std::make_shared<const Definition>(std::move(made));
  }

  double
  Expression::operator()(const Place &place, const double time, const internal::Label label) const
  {
    const Definition &d = *definition;
    const double tag = fixed_label.value_or(label);
    double value = std::nan("");
    try
    {
      value = d.constant ? *d.constant : (*d.formula)({place[0], place[1], place[2], time, tag});
    }
    catch (const ExcBadInput &)
    {
      if (!gives_zero)
        throw;
    }
    return value >= least_value(d.sign) && value <= largest_value
             ? value
             : replace(value, place, time, fixed_label.value_or(label));
  }

  double Expression::replace(const double value,
                             const Place &place,
                             const double time,
                             const internal::Label label) const
  {
    Place inner = place;
    for (unsigned int d = 0; d < 3 && inner_box && value == 0; ++d)
      inner[d] = std::clamp(place[d], (*inner_box)[0][d], (*inner_box)[1][d]);
    if (inner != place)
      return (*this)(inner, time, label);
    if (gives_zero)
      return 0;

    const Definition &d = *definition;
    const auto dim =
      static_cast<int>(std::min(d.variables.find_first_not_of("xyz"), d.variables.size()));
    const bool on_boundary = d.variables.find('b') != std::string::npos;
    throw ExcBadInput(
      message(d.origin, ": The value is ", std::isnan(value) ? std::abs(value) : value,
              dim > 0 ? " at " + describe(place, dim) : "",
              uses_label() ? message(on_boundary ? " on boundary " : " in material ", label) : "",
              d.uses_time ? message(" at t = ", time) : "", ", but must be ",
              !std::isfinite(value)      ? "finite"
              : d.sign == Sign::positive ? "positive"
                                         : "zero or positive",
              ".",
              value == 0 && d.origin.find("Diffusion coefficient") != std::string::npos
                ? " The methods 'low rank' and 'stepping' take a diffusion that vanishes."
                : ""));
  }

  internal::FieldPointer Expression::field() const
  {
    return std::make_shared<AsField>(*this);
  }

  Expression Expression::with_label(const internal::Label label) const
  {
    Expression copy = *this;
    copy.fixed_label = label;
    return copy;
  }

  Expression Expression::or_zero() const
  {
    Expression copy = *this;
    copy.gives_zero = true;
    return copy;
  }

  Expression Expression::vanishing_outside(const Place &lower, const Place &upper) const
  {
    Expression copy = *this;
    copy.inner_box = {lower, upper};
    return copy;
  }

  const Formula &Expression::formula() const
  {
    return *definition->formula;
  }

  const std::string &Expression::origin() const
  {
    return definition->origin;
  }

  bool Expression::compares(const unsigned int d) const
  {
    return std::any_of(formula().parts.begin(), formula().parts.end(),
                       [d](const Formula::Part &part)
                       {
                         return part.kind == Formula::Part::Kind::operation &&
                                (part.variables >> d & 1) != 0 &&
                                part.operation >= kernels::Operation::less &&
                                part.operation <= kernels::Operation::not_equal;
                       });
  }

  bool Expression::uses_label() const
  {
    return (formula().parts[formula().result].variables & Formula::label_bit) != 0;
  }

  bool Expression::depends_on_place() const
  {
    return (formula().parts[formula().result].variables & 7) != 0;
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
    return formula().has_noise;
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
    const std::size_t n_meanings = parser->GetVar().count(name) + parser->GetConst().count(name) +
                                   parser->GetFunDef().count(name);
    return name == "alpha" || (n_meanings > 0 && !can_be_hidden(name));
  }

  bool Expression::can_be_hidden(const std::string &name)
  {
    return name == "Pi" || name == "material" || name == "boundary";
  }
} // namespace fracdeal::app
