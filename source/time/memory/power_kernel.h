#pragma once

// The kernel t^-alpha / Gamma(1 - alpha) of an order in (0, 1) as a short sum of exponentials.
//
// It is sin(pi alpha) / pi times the integral of x^alpha exp(-x t) over log x, which the trapezoid
// rule takes with geometric convergence. Its nodes have no end on either side. But the slow ones
// act like a polynomial in x, and the fast ones like one in 1 / x. So a few nodes stand for each of
// these two tails.

#include "time/weights.h"

namespace fracdeal::internal
{
  /// The function weight exp(-rate t).
  struct Decay
  {
    double weight;
    double rate;
  };

  /// The Laplace transform of a sum is to have about the relative error `tolerance` at all
  /// frequencies from 1 / end_time to `fastest`.
  struct Band
  {
    double end_time;
    double fastest;
    double tolerance;
  };

  /// For the sum of some derivatives. The tails get Gauss's rule, which takes the fewest nodes.
  std::vector<Decay> power_exponentials(const std::vector<Order> &orders, const Band &band);

  /// One set of rates for all orders. The tails get Chebyshev's nodes, of which the weights may be
  /// negative. Weights are kept for some orders, and interpolated between those.
  class PowerTable
  {
  public:
    explicit PowerTable(const Band &band);

    /// Adds `factor` times the weight of each rate to dst, for an order in [0, 1].
    void add_weights(double alpha, double factor, double *dst) const;

    std::vector<double> rates;

  private:
    double end_time;

    /// For equally spaced orders, and the time in units of the end time.
    std::vector<std::vector<double>> table;
  };
} // namespace fracdeal::internal
