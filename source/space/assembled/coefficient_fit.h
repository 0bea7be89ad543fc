#pragma once

// Constant coefficients that stand for a user's matrices, read from a sample of their rows.
// Any positive choice gives the right solution; a good one gives few iterations, and for a
// matrix with constant coefficients it is exact.

#include "space/assembled/difference.h"

namespace fracdeal::internal
{
  /// The mass matrix as a reaction term: the geometric mean of its least and largest weight.
  /// `ratios` gets those two over the mean.
  TensorCoefficients
  fit_mass(const Box &box, const BoxLines &lines, const CsrMatrix &mass, Extent &ratios);

  /// Geometric means of the least and largest value of each coefficient. `rate` is the smallest
  /// reaction that matters beside the time derivative.
  TensorCoefficients fit_stiffness(const Box &box,
                                   const BoxLines &lines,
                                   const CsrMatrix &stiffness,
                                   bool lumped_mass,
                                   double rate);
} // namespace fracdeal::internal
