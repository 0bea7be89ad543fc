#pragma once

// The language of expressions: that of deal.II's FunctionParser, and our additions.

#include "inputs/expression/formula.h"

#include <memory>
#include <set>

namespace fracdeal::internal::front
{
  /// The names that a parameter file and its mesh add to the language.
  struct Scope
  {
    std::map<std::string, double> constants = {};
    std::map<std::string, std::shared_ptr<const Table>> tables = {};

    /// Names for several parts of the boundary, to be compared with `boundary`.
    std::map<std::string, std::set<unsigned int>> unions = {};

    /// Names that cannot be used, with the reason.
    std::map<std::string, std::string> ambiguous = {};

    /// Names for other expressions.
    std::map<std::string, std::string> formulas = {};
  };

  /// A function that expressions may call.
  struct BuiltIn
  {
    static constexpr std::size_t one_or_more = -1;
    std::size_t n_arguments;

    /// Adds the parts of a call, and gives its result.
    std::function<std::size_t(FormulaBuilder &, const std::vector<std::size_t> &arguments)> add;

    /// Whether a call may have one argument more than `n_arguments`.
    bool takes_one_more = false;
  };

  /// By their names. The parser itself knows rand() and rand_seed(), and the user's tables.
  const std::map<std::string, BuiltIn> &built_in_functions();

  /// Throws ExcBadInput for a text that is no expression. `variables` holds those of the letters x,
  /// y, z and t that may occur, m for `material` or b for `boundary`, and u, X, Y and Z for u, ux,
  /// uy and uz.
  Formula parse(const std::string &text, const std::string &variables, const Scope &scope);

  /// Whether a name is taken by a variable, a function or a built-in constant.
  bool is_reserved(const std::string &name);

  /// Whether a name is built in, but gives way to a user's constant.
  bool can_be_hidden(const std::string &name);
} // namespace fracdeal::internal::front
