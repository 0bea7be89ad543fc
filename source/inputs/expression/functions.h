#pragma once

// The functions that expressions may call.

#include "inputs/expression/formula.h"

namespace fracdeal::internal::front
{
  struct BuiltIn
  {
    static constexpr std::size_t one_or_more = -1;
    std::size_t n_arguments;

    /// Adds the parts of a call, and gives its result.
    std::function<std::size_t(FormulaBuilder &, const std::vector<std::size_t> &arguments)> add;
  };

  /// By their names. The parser itself knows rand() and rand_seed(), and the user's tables.
  const std::map<std::string, BuiltIn> &built_in_functions();
} // namespace fracdeal::internal::front
