#include "app/formula.h"

#include "app/parser.h"
#include "app/table/table.h"
#include "base/require.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <tuple>

namespace fracdeal::app
{
  namespace
  {
    using kernels::Operation;
    using Part = Formula::Part;
    using Kind = Part::Kind;
    using Arguments = std::vector<std::size_t>;

    /// The functions that get more than a call for each point, with the operation that they are.
    const std::map<std::string, std::optional<Operation>> special_functions = {
      {"-x", Operation::negate},           {"abs(x)", Operation::absolute},
      {"sqrt(x)", Operation::square_root}, {"exp(x)", Operation::exp},
      {"log(x)", Operation::log},          {"ln(x)", Operation::log},
      {"sin(x)", Operation::sin},          {"cos(x)", Operation::cos},
      {"tan(x)", Operation::tan},          {"tanh(x)", Operation::tanh},
      {"atan(x)", Operation::atan},        {"erf(x)", Operation::erf},
      {"erfc(x)", Operation::erfc},        {"pow(x,y)", Operation::power},
      {"min(x,y)", Operation::minimum},    {"max(x,y)", Operation::maximum},
      {"x|y", Operation::either},          {"x&y", Operation::both},
      {"if(x,y,z)", Operation::select},    {"rand()", std::nullopt},
      {"rand_seed(x)", std::nullopt}};

    /// The byte code names a function only by its address. A sample of each shows which that is.
    const std::map<mu::erased_fun_type, std::optional<Operation>> &special_addresses()
    {
      static const auto addresses = []
      {
        std::map<mu::erased_fun_type, std::optional<Operation>> found;
        const std::unique_ptr<mu::Parser> parser = make_parser();
        for (const auto &[sample, operation] : special_functions)
        {
          parser->SetExpr(sample);
          parser->Eval();
          const mu::ParserByteCode &code = parser->GetByteCode();
          for (std::size_t k = 0; k < code.GetSize(); ++k)
            if (code.GetBase()[k].Cmd == mu::cmFUNC)
              found[code.GetBase()[k].Fun.cb._pRawFun] = operation;
        }
        return found;
      }();
      return addresses;
    }

    std::function<double(const double *)> function_of(const mu::SToken &token)
    {
      const mu::generic_callable_type f = token.Fun.cb;
      switch (const int n = token.Fun.argc)
      {
      case 1:
        return [f](const double *x) { return f.call_fun<1>(x[0]); };
      case 2:
        return [f](const double *x) { return f.call_fun<2>(x[0], x[1]); };
      case 3:
        return [f](const double *x) { return f.call_fun<3>(x[0], x[1], x[2]); };
      default:
        // muParser negates the count for a function that takes any number of arguments.
        FRACDEAL_REQUIRE(n < 0, ExcNotSupported, "muParser has a function of ", n,
                         " arguments, which fracdeal does not know.");
        return [f, n](const double *x) { return f.call_multfun(x, -n); };
      }
    }

    /// Runs the byte code, which is in reverse Polish notation, on parts in place of numbers.
    class Translator
    {
    public:
      explicit Translator(Formula &formula)
        : formula(formula)
      {
      }

      std::size_t translate(const mu::ParserByteCode &code)
      {
        for (const mu::SToken *token = code.GetBase(); token->Cmd != mu::cmEND; ++token)
          // A choice c ? a : b evaluates both branches here, and picks at its end.
          if (token->Cmd != mu::cmIF && token->Cmd != mu::cmELSE)
            stack.push_back(part_for(*token));
        return stack.back();
      }

    private:
      std::size_t part_for(const mu::SToken &token)
      {
        static const std::map<mu::ECmdCode, Operation> binary = {
          {mu::cmADD, Operation::add},      {mu::cmSUB, Operation::subtract},
          {mu::cmMUL, Operation::multiply}, {mu::cmDIV, Operation::divide},
          {mu::cmLT, Operation::less},      {mu::cmLE, Operation::less_or_equal},
          {mu::cmEQ, Operation::equal},     {mu::cmNEQ, Operation::not_equal},
          {mu::cmLAND, Operation::both},    {mu::cmLOR, Operation::either}};

        switch (token.Cmd)
        {
        case mu::cmVAL:
          return number(token.Val.data2);
        case mu::cmVAR:
          return variable_of(token);
        case mu::cmGT:
        case mu::cmGE:
        {
          const Arguments both = pop(2);
          return operation(token.Cmd == mu::cmGT ? Operation::less : Operation::less_or_equal,
                           {both[1], both[0]});
        }
        case mu::cmPOW:
          return power(pop(2));
        case mu::cmENDIF:
          return operation(Operation::select, pop(3));
        case mu::cmFUNC:
          return function(token, pop(std::abs(token.Fun.argc)));
        default:
          FRACDEAL_REQUIRE(binary.count(token.Cmd) > 0, ExcNotSupported,
                           "muParser has used the byte code ", token.Cmd,
                           ", which fracdeal does not know.");
          return operation(binary.at(token.Cmd), pop(2));
        }
      }

      std::size_t function(const mu::SToken &token, const Arguments &arguments)
      {
        if (const auto *table = static_cast<const Table *>(token.Fun.cb._pUserData))
          return add({Kind::call,
                      arguments,
                      0,
                      0,
                      {},
                      [table](const double *x) { return (*table)(x); },
                      0,
                      table});
        const auto special = special_addresses().find(token.Fun.cb._pRawFun);
        if (special == special_addresses().end())
          return add({Kind::call, arguments, 0, 0, {}, function_of(token)}, token.Fun.cb._pRawFun);
        if (!special->second)
        {
          formula.has_noise = true;
          return add({Kind::noise,
                      {arguments.empty() ? number(0) : arguments[0], variable(0), variable(1),
                       variable(2), variable(3)}});
        }

        const auto truth = [&](const std::size_t k)
        { return operation(Operation::rounds_to_true, {arguments[k]}); };
        switch (const Operation known = *special->second)
        {
        case Operation::power:
          return power(arguments);
        case Operation::either:
        case Operation::both:
          return operation(known, {truth(0), truth(1)});
        case Operation::select:
          // A condition that is NaN, and so unequal to itself, is passed on.
          return operation(known,
                           {operation(Operation::equal, {truth(0), truth(0)}),
                            operation(known, {truth(0), arguments[1], arguments[2]}), truth(0)});
        case Operation::minimum:
        case Operation::maximum:
        {
          std::size_t result = arguments[0];
          for (std::size_t k = 1; k < arguments.size(); ++k)
            result = operation(known, {result, arguments[k]});
          return result;
        }
        default:
          return add({Kind::operation, arguments, 0, 0, known, function_of(token)});
        }
      }

      /// The exponents 2, 3 and 4 become products, except in a longer function of t alone.
      std::size_t power(const Arguments &arguments)
      {
        const Part &exponent = formula.parts[arguments[1]];
        const double n = exponent.kind == Kind::number ? exponent.number : 0;
        const bool is_plain = formula.parts[arguments[0]].kind == Kind::variable;
        const bool varies_in_space =
          (formula.parts[arguments[0]].variables & (7 | Formula::state_bits)) != 0;
        if ((n != 2 && n != 3 && n != 4) || !(is_plain || varies_in_space))
          return add({Kind::operation, arguments, 0, 0, Operation::power,
                      [](const double *x) { return std::pow(x[0], x[1]); }});
        std::size_t result = arguments[0];
        for (int k = 1; k < n; ++k)
          result = operation(Operation::multiply, {result, arguments[0]});
        return result;
      }

      std::size_t number(const double value) { return add({Kind::number, {}, value}); }
      std::size_t variable(const unsigned int v) { return add({Kind::variable, {}, 0, v}); }

      std::size_t variable_of(const mu::SToken &token)
      {
        return variable(static_cast<unsigned int>(token.Val.ptr - parser_variables().data()));
      }

      std::size_t operation(const Operation operation, const Arguments &arguments)
      {
        return add({Kind::operation, arguments, 0, 0, operation});
      }

      /// Gives the index of the part, or of an equal one.
      std::size_t add(Part part, const mu::erased_fun_type address = nullptr)
      {
        const auto is_number = [&](const std::size_t k)
        { return formula.parts[k].kind == Kind::number; };
        if (!part.arguments.empty() &&
            std::all_of(part.arguments.begin(), part.arguments.end(), is_number))
          return number(formula.constant_value(part));

        std::uint64_t bits = 0;
        std::memcpy(&bits, &part.number, sizeof(bits));
        const auto [known, is_new] =
          indices.try_emplace({part.kind, part.arguments, bits, part.variable, part.operation,
                               reinterpret_cast<std::uintptr_t>(address), part.table},
                              formula.parts.size());
        if (is_new)
        {
          part.variables = part.kind == Kind::variable ? 1U << part.variable : 0;
          for (const std::size_t argument : part.arguments)
            part.variables |= formula.parts[argument].variables;
          formula.parts.push_back(std::move(part));
        }
        return known->second;
      }

      Arguments pop(const std::size_t n)
      {
        AssertIndexRange(n, stack.size() + 1);
        Arguments top(stack.end() - static_cast<std::ptrdiff_t>(n), stack.end());
        stack.resize(stack.size() - n);
        return top;
      }

      Formula &formula;
      Arguments stack;
      std::map<std::tuple<Kind,
                          Arguments,
                          std::uint64_t,
                          unsigned int,
                          Operation,
                          std::uintptr_t,
                          const Table *>,
               std::size_t>
        indices;
    };
  } // namespace

  Formula::Formula(const mu::ParserByteCode &code)
  {
    set_result(Translator(*this).translate(code));
  }

  Formula Formula::up_to(const std::size_t part) const
  {
    Formula piece = *this;
    piece.set_result(part);
    return piece;
  }

  void Formula::set_result(const std::size_t part)
  {
    result = part;
    needed.clear();
    std::vector<bool> is_needed(result + 1);
    is_needed[result] = true;
    for (std::size_t k = result + 1; k-- > 0;)
      if (is_needed[k])
      {
        needed.push_back(k);
        for (const std::size_t argument : parts[k].arguments)
          is_needed[argument] = true;
      }
    std::reverse(needed.begin(), needed.end());
  }
} // namespace fracdeal::app
