#pragma once

/// @file
/// The function that takes the exponential's place in fractional equations.

namespace fracdeal
{
  /// The Mittag-Leffler function E_alpha(z), the sum of z^k / Gamma(alpha k + 1), for
  /// 0 < alpha < 2 and real z. D^alpha y = -lambda y with y(0) = 1 has the solution
  /// E_alpha(-lambda t^alpha), if also y'(0) = 0 for alpha > 1.
  ///
  /// The relative error is below 1e-12 for z <= 0. For alpha > 1 the function has zeros there, and
  /// that is the absolute error. For z > 0 the function grows like exp(z^(1/alpha)), and the result
  /// is infinite where that exceeds the range of double. Throws ExcBadInput for any other alpha, or
  /// if z is NaN.
  double mittag_leffler(double alpha, double z);
} // namespace fracdeal
