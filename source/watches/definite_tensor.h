#pragma once

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// Throws ExcBadInput if a diffusion in t or u has become too small for the cross diffusion, with
  /// this solution. The assembly has seen it for only one t and u.
  void require_definite_tensor(const Problem &problem, double time, const double *u);
} // namespace fracdeal::internal::front
