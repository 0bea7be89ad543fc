#pragma once

// The kernel of a Caputo derivative, t^-alpha / Gamma(1 - alpha), as a short sum of exponentials.

#include "time/weights.h"

namespace fracdeal::internal
{
  /// The function weight exp(-rate t).
  struct Decay
  {
    double weight;
    double rate;
  };

  /// For the sum of some derivatives with orders in (0, 1). The Laplace transform of the result has
  /// about the relative error `tolerance` at all frequencies from 1 / end_time to `fastest`.
  std::vector<Decay> kernel_exponentials(const std::vector<Order> &orders,
                                         double end_time,
                                         double fastest,
                                         double tolerance);
} // namespace fracdeal::internal
