#pragma once

#include "inputs/expression/formula.h"

#include <optional>

namespace fracdeal::internal::front
{
  /// The derivative by one of the Variables, or nothing if it is zero. It is exact for arithmetic
  /// and the kernels' functions. Other functions and tables get a central difference.
  std::optional<Formula> derivative_of(const Formula &formula, unsigned int variable);
} // namespace fracdeal::internal::front
