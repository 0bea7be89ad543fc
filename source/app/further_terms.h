#pragma once

// Reads what an equation may have beyond linear diffusion with one order up to 1.

#include "app/key_value.h"
#include "app/parameters.h"

namespace fracdeal::app
{
  /// Checks its range.
  double order_from(const Value &entry);

  /// The orders with their weights. It needs the constants.
  void read_orders(Parameters &parameters);

  /// Whether the diffusion coefficient uses t or u, and so is left to the next function.
  bool has_varying_diffusion(const Parameters &parameters);

  /// The velocity, the initial rate and the nonlinear terms. It needs all other keys of the
  /// equation, of time and of the solver, and refuses the combinations that are not supported.
  void read_further_terms(Parameters &parameters);
} // namespace fracdeal::app
