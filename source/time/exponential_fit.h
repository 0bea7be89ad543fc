#pragma once

// Approximates a sequence by a sum of a few exponentials, h_k = sum_q weight_q (1 - loss_q)^k. A
// convolution with an exponential is a recurrence of one term, so the sum spares keeping old steps.

#include <optional>
#include <vector>

namespace fracdeal::internal
{
  /// The sequence weight (1 - loss)^k. The loss is stored, since its complement is often 1 to
  /// many digits.
  struct Exponential
  {
    double weight;
    double loss;
  };

  /// (1 - loss)^k for any loss in [0, 2].
  long double remaining(double loss, std::size_t k);

  /// A short sum of real exponentials whose errors against `h` add up to at most `tolerance`,
  /// if one is found. The sum is checked at every k. The search ends at an error that is `enough`.
  std::optional<std::vector<Exponential>>
  fit_exponentials(const std::vector<long double> &h, double tolerance, double enough);
} // namespace fracdeal::internal
