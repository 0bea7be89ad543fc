#pragma once

#include "kernels/simd_kernels.h"

namespace fracdeal::rivals
{
  /// One value for each of eight independent problems.
  using Lanes =
    double __attribute__((vector_size(kernels::lanes * sizeof(double)), aligned(64), may_alias));

  struct ComplexLanes
  {
    Lanes re;
    Lanes im;
  };
} // namespace fracdeal::rivals
