#pragma once

#include "app/formula.h"

#include <optional>

namespace fracdeal::app
{
  /// The derivative by one of the Variables, or nothing if it is zero. It is exact for arithmetic
  /// and the kernels' functions. Other functions and tables get a central difference.
  std::optional<Formula> derivative_of(const Formula &formula, unsigned int variable);
} // namespace fracdeal::app
