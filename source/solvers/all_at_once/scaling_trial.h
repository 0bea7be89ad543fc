#pragma once

// For a smooth coefficient a, K is close to G K0 G with the diagonal G = (a / its mean)^(1/2)
// (Concus and Golub, SIAM J. Numer. Anal. 10, 1973). So the transforms precondition G^-1 K G^-1
// well at any contrast. But G^-1 M G^-1 then has the contrast that K had, and at a jump the
// differences of G make things worse. Which form is better is found by trying both in space.

#include "space/box/box_model.h"
#include "system/system.h"

namespace fracdeal::internal
{
  /// G^-1, and the multiple of K0 that G^-1 K G^-1 is close to. As it stands it is the plain form.
  struct DiagonalScaling
  {
    /// Null for the plain form.
    const double *weights() const { return inverse.empty() ? nullptr : inverse.data(); }

    /// For each unknown, and 1 at the constrained ones.
    std::vector<double> inverse;
    double stiffness = 1;

    /// The eigenvalues of the preconditioned matrices in space. The plain form has none here.
    std::optional<Extent> spectrum = {};
  };

  /// The scaled form if it `is_forced` or promises a gain, and else the plain one. Throws
  /// ExcNotSupported if it is forced and cannot be vouched for. It does not communicate.
  DiagonalScaling try_scaling(const System &system, const BoxModel &model, bool is_forced);
} // namespace fracdeal::internal
