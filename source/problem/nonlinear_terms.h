#pragma once

#include "problem/problem.h"
#include "space/nonlinear/nonlinear_term.h"

namespace fracdeal::internal::front
{
  /// For a problem that is nonlinear, and has its operators and cell rules.
  std::shared_ptr<const NonlinearTerm> make_nonlinear_term(const Problem &problem);
} // namespace fracdeal::internal::front
