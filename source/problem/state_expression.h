#pragma once

#include "inputs/expression/expression.h"
#include "space/nonlinear/state_field.h"

namespace fracdeal::internal::front
{
  /// An expression that may use the solution, for many points at once and with its derivatives.
  ///
  /// After a jump and ahead of a front, the discrete u dips below zero where the true one does not.
  /// In such a dip, an expression without a value, such as sqrt(u), takes that for u = 0. A
  /// negative one counts as zero before the time `is_positive_until`, which is for a diffusion.
  StateFieldPointer
  state_field(const Expression &expression, int dim, double is_positive_until = 0);
} // namespace fracdeal::internal::front
