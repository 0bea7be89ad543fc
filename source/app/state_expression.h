#pragma once

#include "app/expression.h"
#include "space/nonlinear/state_field.h"

namespace fracdeal::app
{
  /// An expression that may use the solution, for many points at once and with its derivatives.
  internal::StateFieldPointer state_field(const Expression &expression, int dim);
} // namespace fracdeal::app
