#pragma once

#include "discretization/discretization.h"

namespace fracdeal::internal::front
{
  /// Elements overshoot at a front until diffusion has crossed a cell, since their mass joins
  /// neighbouring nodes. So if the data starts a front, and results are wanted that early, this
  /// lumps the mass of degree 1, which keeps the order. It returns whether it has changed the
  /// parameters. Collective where space is divided.
  bool lump_at_fronts(Parameters &p, const Discretization &domain);
} // namespace fracdeal::internal::front
