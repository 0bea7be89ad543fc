#pragma once

// Constant coefficients that stand for a user's matrices, read from a sample of their rows.
// Any positive choice gives the right solution; a good one gives few iterations, and for a
// matrix with constant coefficients it is exact.

#include "space/box/box_model.h"

namespace fracdeal::internal
{
  struct FittedProblem
  {
    /// It has the geometric mean of the least and largest value of each coefficient.
    ConstantProblem constant;

    /// The least and largest weight of the mass, over their mean.
    Extent mass_ratios;
  };

  /// `rate` is that of the BoxRequest.
  FittedProblem
  fit_coefficients(Box box, const CsrMatrix &stiffness, const CsrMatrix &mass, double rate);
} // namespace fracdeal::internal
