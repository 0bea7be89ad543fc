#pragma once

// The exact discrete solution, also where an offset, a penalty or a contrast would cost a plain
// solve most of its digits.

#include "support/reference.h"

namespace fracdeal::test
{
  /// As step_by_step(), but by UMFPACK, with corrections for a residual in long double. A row of
  /// the stiffness whose sum is only rounding counts as one of pure diffusion.
  /// With `sums_apart` the rows of the stiffness sum to Space::reaction_sums, as in the program.
  Matrix precise_steps(const Space &space,
                       const Scheme &scheme,
                       const Data &data,
                       bool sums_apart = false);

  /// The largest error over what a tolerance allows: 100 tolerance (max u - min u), and 32 units in
  /// the last place of u.
  double share_of_allowed(const Matrix &found, const Matrix &exact, double tolerance);
} // namespace fracdeal::test
