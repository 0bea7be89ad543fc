#pragma once

// The numbers that define each time scheme: the entries of its matrix T, and how it takes in the
// data. weights.cc has the formulas.

#include <fracdeal/time/time_mesh.h>

#include <memory>
#include <string>
#include <vector>

namespace fracdeal::internal
{
  /// Keeps one round of the exchange among ranks below 2^31 values.
  constexpr unsigned int most_steps = 100'000'000;

  /// A Caputo derivative and its factor.
  struct Order
  {
    double alpha;
    double weight;
  };

  class RadauScheme;

  struct Weights
  {
    enum class Scheme
    {
      l1,
      l1_2,
      l2_1sigma,
      grunwald,
      bdf2,
      toeplitz,
      radau,

      /// A sum of operators with different schemes.
      mixed
    };

    Scheme scheme;

    /// For messages only. That of a mixed sum lists its terms.
    std::string name;

    /// On a uniform mesh T is the Toeplitz matrix of `column`, plus `correction` (which may be
    /// empty) in its first column. The weights are differences that cancel, hence long double.
    std::vector<long double> column = {};
    std::vector<double> correction = {};

    /// The derivatives, which are all that defines L1 on other meshes. Empty if they are unknown.
    std::vector<Order> orders = {};

    /// T times a vector of ones: the factors of the initial value.
    std::vector<double> row_sums = {};

    /// The same for the orders below 1 and the kernels alone. Empty without any.
    std::vector<double> memory_sums = {};

    /// The highest order if that is above 1, so that the solution can oscillate, and else 0.
    double wave_order = 0;

    /// The part of T with orders above 1, times the times of the steps: the factors of the initial
    /// rate. Empty without such an order.
    std::vector<double> rate_sums = {};

    /// Diffusion and source are taken at t_n + sigma (t_(n+1) - t_n).
    double sigma = 1;

    /// The first step gains this much of f(0) - K u(0).
    double start = 0;

    /// The column of B T, unless sigma is 1. T's own alternates, for L1 with an order above 1
    /// without decaying, so that its far entries have too few digits left for a fit.
    std::vector<long double> averaged_column = {};

    /// For that scheme, this defines T.
    std::shared_ptr<const RadauScheme> radau = {};
  };

  /// Throws ExcBadInput unless it lies in (0, 2].
  void require_order(double alpha);

  /// For any scheme but `toeplitz`, `radau` and `mixed`.
  Weights weights_of(Weights::Scheme scheme, double alpha, const TimeMesh &mesh);

  /// The L1 scheme for a sum of derivatives, of which one at least has an order above 1.
  Weights l1_wave_weights(const std::vector<Order> &orders, const TimeMesh &mesh);

  Weights toeplitz_weights(const std::vector<double> &first_column, const TimeMesh &mesh);

  /// a += factor b, for equal `sigma` and `start`. Parts that `a` lacks count as zero. Its scheme
  /// and name do not change.
  void add_weights(Weights &a, double factor, const Weights &b);

  /// T(n, k) of the L1 scheme on any mesh, for n >= k.
  double
  l1_entry(const std::vector<Order> &orders, const TimeMesh &mesh, unsigned int n, unsigned int k);

  /// Multiplies by B^-1, where B has sigma on its diagonal and 1 - sigma below.
  template <typename Number>
  void undo_averaging(std::vector<Number> &values, const long double sigma)
  {
    long double previous = 0;
    for (Number &value : values)
    {
      previous = (value - (1 - sigma) * previous) / sigma;
      value = static_cast<Number>(previous);
    }
  }
} // namespace fracdeal::internal
