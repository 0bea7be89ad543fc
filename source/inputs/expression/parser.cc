// Recursive descent, with one function for each level of binding. From the loosest to the tightest:
//
//   c ? a : b     | ||     & &&     < <= > >= == !=     + -     * /     a sign     ^
//
// All group from the left, but for the first and the last.

#include "inputs/expression/parser.h"

#include "base/require.h"
#include "inputs/table/table.h"
#include "inputs/text.h"

#include <charconv>

namespace fracdeal::internal::front
{
  namespace
  {
    const std::map<std::string, double> &built_in_constants()
    {
      static const std::map<std::string, double> all = {
        {"pi", M_PI}, {"Pi", M_PI}, {"_pi", M_PI}, {"_e", M_E}};
      return all;
    }

    struct VariableName
    {
      const char *name;
      char letter;
      unsigned int index;
    };
    constexpr VariableName variable_names[] = {
      {"x", 'x', 0},        {"y", 'y', 1}, {"z", 'z', 2},  {"t", 't', 3},  {"material", 'm', 4},
      {"boundary", 'b', 4}, {"u", 'u', 5}, {"ux", 'X', 6}, {"uy", 'Y', 7}, {"uz", 'Z', 8}};

    class Parser
    {
    public:
      Parser(const std::string &text, const std::string &variables, const Scope &scope)
        : text(text)
        , rest(text)
        , variables(variables)
        , scope(scope)
      {
      }

      Formula whole()
      {
        const std::size_t result = choice();
        FRACDEAL_REQUIRE(!take(","), ExcBadInput, "A comma stands outside all parentheses in ",
                         in_quotes(text), ". Write decimals with a point, as in 0.5.");
        if (!rest.empty())
          expected("an operator");
        return parts.up_to(result);
      }

    private:
      using Arguments = std::vector<std::size_t>;

      /// Passes the blanks, and then this sign if it comes next.
      bool take(const std::string_view sign)
      {
        rest = without_blanks(rest);
        const bool is_next = starts_with(rest, sign);
        rest.remove_prefix(is_next ? sign.size() : 0);
        return is_next;
      }

      [[noreturn]] void fail(const std::string &cause) const
      {
        throw ExcBadInput("Cannot read " + in_quotes(text) + ". " + cause);
      }

      [[noreturn]] void expected(const char *what) const
      {
        FRACDEAL_REQUIRE(!starts_with(rest, "="), ExcBadInput, in_quotes(text),
                         " is an assignment. Write == to compare.");
        const std::map<std::string, const char *> spellings = {
          {"and", "a & b"}, {"or", "a | b"}, {"mod", "a - b * floor(a / b)"}};
        if (const auto other = spellings.find(folded(next_name())); other != spellings.end())
          fail(message("The name ", in_quotes(next_name()), " is unknown. Write it as in ",
                       other->second, "."));
        fail(message("Expected ", what, rest.empty() ? " at its end" : " before " + in_quotes(rest),
                     "."));
      }

      std::string next_name() const
      {
        return {rest.begin(), std::find_if_not(rest.begin(), rest.end(), is_in_name)};
      }

      /// What this function of ours reads, one level deeper. The limit protects the stack.
      std::size_t nested(std::size_t (Parser::*read)())
      {
        if (++depth > 1500)
          fail("It has more than 1500 levels.");
        const std::size_t result = (this->*read)();
        --depth;
        return result;
      }

      std::size_t choice()
      {
        const std::size_t condition = either();
        if (!take("?"))
          return condition;
        const std::size_t yes = nested(&Parser::choice);
        if (!take(":"))
          expected("':'");
        return parts.apply(Operation::select, {condition, yes, nested(&Parser::choice)});
      }

      /// With the single sign, operands are rounded to whole numbers first, as in deal.II.
      std::size_t
      logic(const std::string &sign, const Operation operation, std::size_t (Parser::*operand)())
      {
        std::size_t result = (this->*operand)();
        for (bool is_doubled = false; (is_doubled = take(sign + sign)) || take(sign);)
        {
          Arguments both = {result, (this->*operand)()};
          for (std::size_t &part : both)
            part = is_doubled ? part : parts.apply(Operation::rounds_to_true, {part});
          result = parts.apply(operation, both);
        }
        return result;
      }

      std::size_t either() { return logic("|", Operation::either, &Parser::both); }
      std::size_t both() { return logic("&", Operation::both, &Parser::comparison); }

      /// Reads `< b` or the like, if that comes next. It gives the truth of a < b, and sets a to b.
      std::optional<std::size_t> take_relation(std::size_t &a)
      {
        const bool is_less = take("<");
        if (!is_less && !take(">"))
          return std::nullopt;
        const Operation operation = take("=") ? Operation::less_or_equal : Operation::less;
        const std::size_t left = std::exchange(a, sum());
        return parts.apply(operation, is_less ? Arguments{left, a} : Arguments{a, left});
      }

      /// A chain such as a < x <= b means a < x && x <= b.
      std::size_t comparison()
      {
        std::size_t result = sum();
        for (bool follows_equality = false;; follows_equality = true)
        {
          std::size_t last = result;
          if (const auto first = take_relation(last))
            result = *first;
          while (const auto next = take_relation(last))
          {
            if (follows_equality)
              fail("A chain of comparisons after == or != needs parentheses.");
            result = parts.apply(Operation::both, {result, *next});
          }
          const bool is_equal = take("==");
          if (!is_equal && !take("!="))
            return result;
          result = parts.apply(is_equal ? Operation::equal : Operation::not_equal, {result, sum()});
        }
      }

      std::size_t sum()
      {
        std::size_t result = product();
        for (bool is_plus = false; (is_plus = take("+")) || take("-");)
          result = parts.apply(is_plus ? Operation::add : Operation::subtract, {result, product()});
        return result;
      }

      std::size_t product()
      {
        std::size_t result = factor();
        for (bool is_times = false; (is_times = take("*")) || take("/");)
          result =
            parts.apply(is_times ? Operation::multiply : Operation::divide, {result, factor()});
        return result;
      }

      std::size_t factor()
      {
        if (take("-"))
          return parts.apply(Operation::negate, {nested(&Parser::factor)});
        take("+");
        const std::size_t base = operand();
        if (!take("^"))
          return base;
        return built_in_functions().at("pow").add(parts, {base, nested(&Parser::factor)});
      }

      std::size_t operand()
      {
        if (take("("))
        {
          const Arguments inside = arguments();
          if (inside.size() != 1)
            fail("Only a function takes a list in parentheses. Write decimals with a point.");
          return inside[0];
        }
        const std::string name = next_name();
        if (name.empty() || std::isdigit(static_cast<unsigned char>(name[0])) != 0)
          return number();
        rest.remove_prefix(name.size());
        return take("(") ? call(name, arguments()) : value_called(name);
      }

      /// After the opening parenthesis.
      Arguments arguments()
      {
        Arguments all;
        while (!take(")"))
        {
          if (!all.empty() && !take(","))
            expected("an operator or ')'");
          all.push_back(nested(&Parser::choice));
        }
        return all;
      }

      std::size_t number()
      {
        double value = 0;
        const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), value);
        if (error != std::errc())
          expected(error == std::errc::invalid_argument ? "a value"
                                                        : "a number of double precision");
        rest.remove_prefix(end - rest.data());
        return parts.number(value);
      }

      bool allows(const char letter) const { return variables.find(letter) != std::string::npos; }

      std::size_t call(const std::string &name, const Arguments &given)
      {
        const auto require_count = [&](const std::size_t n, const bool or_one_more = false)
        {
          if (n == BuiltIn::one_or_more
                ? !given.empty()
                : given.size() == n || (or_one_more && given.size() == n + 1))
            return;
          const bool are_few = given.size() < n;
          fail(message(in_quotes(name), " has too ", are_few ? "few" : "many", " arguments",
                       or_one_more ? message(": it takes ", n, " or ", n + 1) : "",
                       are_few ? "." : ". Write decimals with a point."));
        };
        if (const auto found = scope.tables.find(name); found != scope.tables.end())
        {
          const std::shared_ptr<const Table> &table = found->second;
          FRACDEAL_REQUIRE(
            given.size() == table->n_arguments(), ExcBadInput, "The table ", in_quotes(name),
            " has too ", given.size() < table->n_arguments() ? "few" : "many",
            " arguments here: it takes ", table->n_arguments(), ".", table->advice());
          const auto look_up = [table](const double *x) { return (*table)(x); };
          return parts.add(
            {Formula::Part::Kind::call, given, 0, {}, 0, 0, look_up, name, table.get()});
        }
        if (name == "rand" || name == "rand_seed")
        {
          require_count(name == "rand" ? 0 : 1);
          Arguments all = {given.empty() ? parts.number(0) : given[0]};
          for (unsigned int v = 0; v <= time_variable; ++v)
            all.push_back(allows(variable_names[v].letter) ? parts.variable(v) : parts.number(0));
          return parts.add({Formula::Part::Kind::noise, all});
        }
        const auto found = built_in_functions().find(name);
        if (found == built_in_functions().end())
        {
          value_called(name);
          fail(in_quotes(name) + " is no function. Write a product with *.");
        }
        const BuiltIn &function = found->second;
        require_count(function.n_arguments, function.takes_one_more);
        return function.add(parts, given);
      }

      /// It equals the label exactly where that is one of the ids.
      std::size_t label_if_among(const std::set<unsigned int> &ids)
      {
        const std::size_t label = parts.variable(label_variable);
        std::size_t value = parts.number(-1);
        for (const unsigned int id : ids)
          value =
            parts.apply(Operation::select,
                        {parts.apply(Operation::equal, {label, parts.number(id)}), label, value});
        return value;
      }

      std::size_t value_called(const std::string &name)
      {
        for (const auto *constants : {&scope.constants, &built_in_constants()})
          if (const auto found = constants->find(name); found != constants->end())
            return parts.number(found->second);
        if (const auto found = scope.formulas.find(name); found != scope.formulas.end())
          return parts.add_all(parse(found->second, variables, {scope.constants, scope.tables}))
            .back();
        if (const auto found = scope.unions.find(name); found != scope.unions.end() && allows('b'))
          return label_if_among(found->second);
        FRACDEAL_REQUIRE(
          scope.tables.count(name) == 0, ExcBadInput, "The table ", in_quotes(name),
          " needs its arguments, as in ", name,
          std::array{"(t)", "(x, y)", "(x, y, z)"}[scope.tables.at(name)->n_arguments() - 1], ".");
        for (const VariableName &variable : variable_names)
          if (name == variable.name)
          {
            FRACDEAL_REQUIRE(allows(variable.letter), ExcBadInput,
                             "This expression must not depend on ", name, ". ", what_is_allowed());
            return parts.variable(variable.index);
          }
        fail(message("The name ", in_quotes(name), why_unknown(name)));
      }

      std::string what_is_allowed() const
      {
        std::string list;
        for (const VariableName &variable : variable_names)
          if (allows(variable.letter))
            list += message(list.empty() ? "" : ", ", variable.name);
        return list.empty() ? "It must be a constant." : "Its variables are: " + list + '.';
      }

      std::string why_unknown(const std::string &name) const
      {
        if (scope.ambiguous.count(name) > 0)
          return " is ambiguous. " + scope.ambiguous.at(name);
        if (folded(name) == "not")
          return " is unknown. Write it as in a == 0.";
        std::vector<std::string> known;
        for (const VariableName &variable : variable_names)
          known.emplace_back(variable.name);
        const auto add_names = [&](const auto &things)
        {
          for (const auto &thing : things)
            known.push_back(thing.first);
        };
        add_names(scope.constants);
        add_names(built_in_constants());
        add_names(scope.tables);
        add_names(built_in_functions());
        known.insert(known.end(), {"rand", "rand_seed"});
        const std::string &best = known[nearest(name, known)];
        return best == name ? " needs its arguments in parentheses."
                            : " is unknown. Did you mean '" + best + "'?";
      }

      const std::string &text;
      std::string_view rest;
      const std::string &variables;
      const Scope &scope;
      FormulaBuilder parts;
      unsigned int depth = 0;
    };
  } // namespace

  Formula parse(const std::string &text, const std::string &variables, const Scope &scope)
  {
    return Parser(text, variables, scope).whole();
  }

  bool is_reserved(const std::string &name)
  {
    static const std::set<std::string> others = {"x", "y", "z", "t", "alpha", "rand", "rand_seed"};
    return others.count(name) + built_in_functions().count(name) > 0 ||
           (built_in_constants().count(name) > 0 && !can_be_hidden(name));
  }

  bool can_be_hidden(const std::string &name)
  {
    return name == "Pi" || name == "material" || name == "boundary";
  }
} // namespace fracdeal::internal::front
