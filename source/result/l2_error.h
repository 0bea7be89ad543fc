#pragma once

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// The root of the integral of (u - the exact solution)^2 over this rank's cells.
  double l2_error_of(const Problem &problem, const double *u, double time);
} // namespace fracdeal::internal::front
