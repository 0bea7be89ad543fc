#pragma once

/// @file
/// The function that takes the exponential's place in fractional equations.

namespace fracdeal
{
  /// The Mittag-Leffler function E_alpha(z), the sum of z^k / Gamma(alpha k + 1), for
  /// 0 < alpha <= 2 and real z. D^alpha y = -lambda y with y(0) = 1 has the solution
  /// E_alpha(-lambda t^alpha), if also y'(0) = 0 for alpha > 1.
  ///
  /// The relative error is below 1e-12 for z <= 0. For alpha > 1 the function has zeros there, and
  /// that is the absolute error, apart from the phase of far waves as below. For z > 0 the function
  /// grows like exp(z^(1/alpha)), and the result is infinite where that exceeds the range of
  /// double. Throws ExcBadInput for any other alpha, if z is NaN, or for E_2(-infinity).
  double mittag_leffler(double alpha, double z);

  /// The function of two parameters E_alpha,beta(z), the sum of z^k / Gamma(alpha k + beta), for
  /// 0 < alpha <= 2, -3 <= beta <= 100 and real z. D^alpha y = -lambda y + 1 from rest has the
  /// solution t^alpha E_alpha,alpha+1(-lambda t^alpha).
  ///
  /// The relative error is about 1e-12 or less where the function has no zeros: for z > 0 if
  /// beta >= 0, and for z <= 0 if alpha <= min(beta, 1) or beta >= 1.5 alpha. Elsewhere it is about
  /// 1e-11 of the function's size nearby. Both have two exceptions for z < 0 and alpha at or near
  /// 2. The phase of the waves errs by about 1e-15 |z|^(1/alpha). Where they have died away, the
  /// relative error reaches 1e-13 / (2 - alpha) if alpha - beta is close to 0, 1, 2 and so on.
  ///
  /// Throws ExcBadInput for any other alpha or beta, if z is NaN, or if z is -infinity and there is
  /// no limit, which is for alpha = 2 and beta <= 1.
  double mittag_leffler(double alpha, double beta, double z);
} // namespace fracdeal
