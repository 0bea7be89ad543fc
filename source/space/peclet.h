#pragma once

// The cell Peclet number |v| h / (2 a) compares the flow across a cell with the diffusion. Central
// differences and Galerkin elements are free of wiggles while it is at most 1 in each direction.

#include <cmath>

namespace fracdeal::internal
{
  /// `slope_sum` is the mean over a cell of the sum of |dphi_i/dx| in the direction of the
  /// velocity's component. That is 2 / h at degree 1, and h counts as less at a higher degree.
  inline double cell_peclet(const double velocity, const double diffusion, const double slope_sum)
  {
    return velocity != 0 ? std::abs(velocity) / (diffusion * slope_sum) : 0;
  }
} // namespace fracdeal::internal
