// The weights with which each scheme turns the Caputo derivative
//
//   D^alpha u(t) = the integral over 0 < s < t of u'(s) (t - s)^-alpha / Gamma(1 - alpha)
//
// into T (u - u(0)), with a lower-triangular matrix T. Steps count from 0, so u_n is the value at
// the end of step n, and u_(-1) is the initial value. For equal steps of length tau,
//
//   D^alpha u_n = sum_(k<n) d_k (u_(n-k) - u_(n-k-1)) + e_n (u_0 - u_(-1)).
//
// So T is the Toeplitz matrix of d_k - d_(k-1), plus e_n - d_n in its first column, and its row
// sums are e. The schemes of type L integrate an interpolant of u exactly. Those of convolution
// quadrature raise a formula for the first derivative to the power alpha.
//
// An order between 1 and 2 is the order alpha - 1 of u', and becomes T (u - u(0) - t u'(0)).

#include "time/weights.h"

#include "base/buffer.h"
#include "base/require.h"

#include <cmath>
#include <numeric>

namespace fracdeal::internal
{
  namespace
  {
    using Real = long double;
    using Series = std::vector<Real>;
    using Scheme = Weights::Scheme;

    /// (x + length)^p - x^p without cancellation. 0^0 counts as its limit for p > 0, which is 0.
    template <typename Number>
    Number rise(const Number p, const Number x, const Number length = 1)
    {
      return x == 0 ? std::pow(length, p) : std::pow(x, p) * std::expm1(p * std::log1p(length / x));
    }

    /// The integral of y^p over [x, x + 1] less its trapezoid rule.
    Real trapezoid_defect(const Real p, const Real x)
    {
      if (x < 4)
        return rise(p + 1, x) / (p + 1) - std::pow(x + 1, p) + rise(p, x) / 2;
      // Further out those terms cancel. About the midpoint m, the binomial series gives
      //
      //   -sum over even j of binomial(p, j) m^p (2 m)^-j j / (j + 1).
      //
      // Each term gains a factor of about (2 m)^2 >= 81, so 12 of them exhaust a long double.
      const Real middle = x + 0.5L;
      Real term = std::pow(middle, p);
      Real sum = 0;
      for (int j = 2; j <= 24; j += 2)
      {
        term *= (p - j + 2) * (p - j + 1) / (4 * middle * middle * j * (j - 1));
        sum -= term * j / (j + 1);
      }
      return sum;
    }

    /// The first n coefficients of (1 - ratio z)^p.
    Series binomial_series(const Real p, const Real ratio, const std::size_t n)
    {
      Series series(n, 1);
      for (std::size_t k = 1; k < n; ++k)
        series[k] = series[k - 1] * ratio * (static_cast<Real>(k) - 1 - p) / static_cast<Real>(k);
      return series;
    }

    void require_uniform(const std::string &name, const TimeMesh &mesh)
    {
      FRACDEAL_REQUIRE(
        mesh.is_uniform(), ExcNotSupported, "The ", name,
        " scheme needs a uniform time mesh. Only L1 and Radau take a graded or given one.");
    }

    Weights begin_scheme(const Scheme scheme, const double alpha, const TimeMesh &mesh)
    {
      const char *const names[] = {"L1", "L1-2", "L2-1sigma", "Grunwald", "BDF2"};
      const char *name = names[static_cast<int>(scheme)];
      require_order(alpha);
      FRACDEAL_REQUIRE(alpha <= 1 || scheme == Scheme::l1 || scheme == Scheme::bdf2, ExcBadInput,
                       "The ", name, " scheme takes orders up to 1, but the order is ", alpha,
                       ". L1, BDF2 and Radau take those up to 2.");
      FRACDEAL_REQUIRE(alpha <= 1 || mesh.is_uniform(), ExcNotSupported,
                       "An order above 1 needs a uniform time mesh, and the order is ", alpha, ".");
      if (scheme != Scheme::l1)
        require_uniform(name, mesh);
      require_memory(128. * mesh.n_steps(), "The time scheme");
      Weights weights = {scheme, name};
      weights.orders = {{alpha, 1}};
      weights.wave_order = alpha > 1 ? alpha : 0;
      return weights;
    }

    Series scaled(Series series, const Real factor)
    {
      for (Real &value : series)
        value *= factor;
      return series;
    }

    /// (x + 1)^p - 2 x^p + (x - 1)^p for x >= 8, without cancellation: twice the sum over even
    /// j >= 2 of binomial(p, j) x^(p - j).
    Real second_difference(const Real p, const Real x)
    {
      Assert(x >= 8, dealii::ExcInternalError());
      Real term = 2 * std::pow(x, p);
      Real sum = 0;
      for (int j = 2; j <= 24 && std::abs(term) > 1e-21L * std::abs(sum); j += 2)
        sum += term *= (p - j + 2) * (p - j + 1) / (x * x * j * (j - 1));
      return sum;
    }

    /// The schemes of type L. With p = 1 - alpha, x = k + offset and b = `defects`,
    ///
    ///   e_k = scale ((x + 1)^p - x^p - b_(k-1)),   d_k = e_k + scale b_k,
    ///
    /// where b_(-1) and the power of a negative x count as 0. The powers come from the slope of the
    /// interpolant, and b from its curvature. Far entries need all their digits for the fit by
    /// exponentials, and so are not taken as differences of d.
    void set_interpolated(
      Weights &weights, const Real p, const Real offset, const Series &defects, const Real scale)
    {
      Series e(defects.size());
      Series correction = defects;
      const auto before = [](const Series &series, const std::size_t k)
      { return k > 0 ? series[k - 1] : 0; };
      for (std::size_t k = 0; k < e.size(); ++k)
      {
        const Real x = static_cast<Real>(k) + offset;
        e[k] = x < 0 ? std::pow(x + 1, p) : rise(p, x) - before(defects, k);
        weights.column.push_back(
          scale * ((x >= 8 ? second_difference(p, x) - defects[k - 1] + defects[k - 2]
                           : e[k] - before(e, k)) +
                   defects[k] - before(defects, k)));
      }
      // A scheme that takes K u between two steps reads M (x) W + K (x) B. Times B^-1 it has the
      // common form, with T = B^-1 W.
      if (weights.sigma != 1)
        weights.averaged_column = weights.column;
      for (Series *series : {&weights.column, &e, &correction})
        undo_averaging(*series, weights.sigma);
      e = scaled(e, scale);
      correction = scaled(correction, -scale);
      weights.row_sums.assign(e.begin(), e.end());
      if (weights.scheme != Scheme::l1)
        weights.correction.assign(correction.begin(), correction.end());
    }

    /// Those of the n intervals that start at offset, offset + 1, ...
    Series trapezoid_defects(const Real p, const Real offset, const std::size_t n)
    {
      Series defects(n);
      for (std::size_t k = 0; k < n; ++k)
        defects[k] = trapezoid_defect(p, static_cast<Real>(k) + offset);
      return defects;
    }

    /// Convolution quadrature: T's column is the series of (1 - z)^alpha times `factor`. Dividing a
    /// series by 1 - z gives its partial sums, so the row sums need no sum that cancels.
    void
    set_quadrature(Weights &weights, const Real alpha, const Series &factor, const TimeMesh &mesh)
    {
      const std::size_t n = mesh.n_steps();
      const auto times_factor = [&](const Series &series)
      {
        Series result(n);
        for (std::size_t k = 0; k < n; ++k)
          for (std::size_t j = std::min(k + 1, factor.size()); j-- > 0;)
            result[k] += factor[j] * series[k - j];
        return result;
      };
      weights.column = times_factor(binomial_series(alpha, 1, n));
      const Series sums = times_factor(binomial_series(alpha - 1, 1, n));
      weights.row_sums.assign(sums.begin(), sums.end());
      if (alpha <= 1)
        return;
      const Series ramp = scaled(times_factor(binomial_series(alpha - 2, 1, n)), mesh.step_size(0));
      weights.rate_sums.assign(ramp.begin(), ramp.end());
    }

    Real step_power(const Real alpha, const TimeMesh &mesh)
    {
      return std::pow(static_cast<Real>(mesh.step_size(0)), -alpha);
    }

    /// tau^-alpha / Gamma(2 - alpha), the factor of all schemes of type L.
    Real l1_scale(const Real alpha, const TimeMesh &mesh)
    {
      return step_power(alpha, mesh) / std::tgamma(2 - alpha);
    }

    template <typename Number>
    void add_scaled(std::vector<Number> &a, const double factor, const std::vector<Number> &b)
    {
      a.resize(std::max(a.size(), b.size()));
      for (std::size_t i = 0; i < b.size(); ++i)
        a[i] += factor * b[i];
    }

    /// For 1 <= alpha <= 2, the scheme of Sun and Wu (Appl. Numer. Math. 56, 2006): L1 of the order
    /// alpha - 1, applied to the slope of each step. It stands for the derivative in the middle of
    /// a step. At alpha = 1 it is the scheme of Crank and Nicolson.
    Weights l1_of_slopes(const double alpha, const TimeMesh &mesh)
    {
      Weights weights = begin_scheme(Scheme::l1, alpha, mesh);
      set_interpolated(weights, 2.L - alpha, 0, Series(mesh.n_steps()), l1_scale(alpha - 1, mesh));

      // The slopes of t are all 1, and those of a vector of ones are 1 / tau, 0, 0, ...
      if (alpha > 1)
        weights.rate_sums = weights.row_sums;
      Series sums = scaled(weights.column, 1.L / mesh.step_size(0));
      std::adjacent_difference(sums.begin(), sums.end(), weights.column.begin());

      weights.sigma = 0.5;
      weights.averaged_column = weights.column;
      undo_averaging(weights.column, weights.sigma);
      undo_averaging(weights.rate_sums, weights.sigma);
      undo_averaging(sums, weights.sigma);
      weights.row_sums.assign(sums.begin(), sums.end());
      return weights;
    }

    /// The factor of u_k - u_(k-1) in row n >= k of the L1 scheme on any mesh. It is the mean of
    /// the kernel over step k, as seen from the end of step n:
    /// ((age + tau)^(1 - alpha) - age^(1 - alpha)) / (tau Gamma(2 - alpha)).
    double l1_slope_weight(const std::vector<Order> &orders,
                           const TimeMesh &mesh,
                           const unsigned int n,
                           const unsigned int k)
    {
      Assert(k <= n, dealii::ExcInternalError());
      const double age = mesh.time_of_step(n) - mesh.time_of_step(k);
      const double tau = mesh.step_size(k);
      double sum = 0;
      for (const auto &[alpha, weight] : orders)
        sum += weight * rise(1 - alpha, age, tau) / (tau * std::tgamma(2 - alpha));
      return sum;
    }
  } // namespace

  void require_order(const double alpha)
  {
    FRACDEAL_REQUIRE(alpha > 0 && alpha <= 2, ExcBadInput,
                     "The fractional order alpha must lie in (0, 2], but is ", alpha, ".");
  }

  Weights weights_of(const Scheme scheme, const double alpha, const TimeMesh &mesh)
  {
    if (scheme == Scheme::l1 && alpha > 1)
      return l1_of_slopes(alpha, mesh);
    Weights weights = begin_scheme(scheme, alpha, mesh);
    const unsigned int n_steps = mesh.n_steps();
    const Real p = 1.L - alpha;
    if (!mesh.is_uniform())
      for (unsigned int n = 0; n < n_steps; ++n)
        weights.row_sums.push_back(l1_slope_weight(weights.orders, mesh, n, 0));
    else if (scheme == Scheme::l1)
    {
      // u is linear in each step: d_k = e_k = l1_scale ((k + 1)^p - k^p).
      set_interpolated(weights, p, 0, Series(n_steps), l1_scale(alpha, mesh));
    }
    else if (scheme == Scheme::l1_2)
    {
      // u is linear in the first step. In each later one it is the parabola through the step's ends
      // and the value before them.
      set_interpolated(weights, p, 0, trapezoid_defects(p, 0, n_steps), l1_scale(alpha, mesh));
    }
    else if (scheme == Scheme::l2_1sigma)
    {
      // The derivative is taken at the fraction sigma of the current step, in which u is linear. In
      // each earlier step, u is the parabola through the step's ends and the value after them. With
      // this sigma, the line in the current step gives the exact integral for a parabola too.
      weights.sigma = 1 - alpha / 2;
      set_interpolated(weights, p, weights.sigma - 1.L,
                       trapezoid_defects(p, weights.sigma, n_steps), l1_scale(alpha, mesh));
    }
    else if (scheme == Scheme::grunwald)
    {
      // From backward Euler: T's column is the series of ((1 - z) / tau)^alpha.
      set_quadrature(weights, alpha, {step_power(alpha, mesh)}, mesh);
    }
    else
    {
      // BDF2's column is the series of (3/2 (1 - z) (1 - z/3) / tau)^alpha. The terms of
      // (1 - z/3)^alpha fall faster than 3^-k, and 3^-45 is below the rounding of a long double.
      weights.start = 0.5;
      const Real scale = std::pow(1.5L, static_cast<Real>(alpha)) * step_power(alpha, mesh);
      set_quadrature(weights, alpha, scaled(binomial_series(alpha, 1 / 3.L, 45), scale), mesh);
    }
    if (alpha < 1)
      weights.memory_sums = weights.row_sums;
    return weights;
  }

  // An order below 1 is taken in the middle of a step as the mean of its ends, like the diffusion.
  // That is B T, so its T stays as it is.
  Weights l1_wave_weights(const std::vector<Order> &orders, const TimeMesh &mesh)
  {
    Weights sum = {Scheme::l1, "L1"};
    sum.sigma = 0.5;
    for (const auto &[alpha, weight] : orders)
    {
      Weights term = alpha < 1 ? weights_of(Scheme::l1, alpha, mesh) : l1_of_slopes(alpha, mesh);
      term.sigma = sum.sigma;
      if (alpha < 1)
      {
        term.averaged_column = scaled(term.column, 0.5);
        for (std::size_t k = 1; k < term.column.size(); ++k)
          term.averaged_column[k] += term.column[k - 1] / 2;
      }
      add_weights(sum, weight, term);
    }
    return sum;
  }

  Weights toeplitz_weights(const std::vector<double> &first_column, const TimeMesh &mesh)
  {
    Weights weights = {Scheme::toeplitz, "Toeplitz"};
    require_uniform(weights.name, mesh);
    FRACDEAL_REQUIRE(first_column.size() == mesh.n_steps(), ExcBadInput, "There are ",
                     first_column.size(), " Toeplitz weights for ", mesh.n_steps(), " steps.");
    Real sum = 0;
    for (const double value : first_column)
    {
      FRACDEAL_REQUIRE(std::isfinite(value), ExcBadInput, "Toeplitz weight ", weights.column.size(),
                       " is ", value, ".");
      weights.column.push_back(value);
      sum += value;
      weights.row_sums.push_back(static_cast<double>(sum));
    }
    FRACDEAL_REQUIRE(first_column[0] > 0, ExcBadInput,
                     "The first Toeplitz weight must be positive, but is ", first_column[0], ".");
    return weights;
  }

  void add_weights(Weights &a, const double factor, const Weights &b)
  {
    Assert(a.sigma == b.sigma && a.start == b.start, dealii::ExcInternalError());
    add_scaled(a.column, factor, b.column);
    add_scaled(a.averaged_column, factor, b.averaged_column);
    add_scaled(a.correction, factor, b.correction);
    add_scaled(a.row_sums, factor, b.row_sums);
    add_scaled(a.memory_sums, factor, b.memory_sums);
    add_scaled(a.rate_sums, factor, b.rate_sums);
    a.wave_order = std::max(a.wave_order, b.wave_order);
    for (const Order &order : b.orders)
      a.orders.push_back({order.alpha, factor * order.weight});
  }

  double l1_entry(const std::vector<Order> &orders,
                  const TimeMesh &mesh,
                  const unsigned int n,
                  const unsigned int k)
  {
    // u_k is part of two differences: u_k - u_(k-1) and, with a minus, u_(k+1) - u_k.
    return l1_slope_weight(orders, mesh, n, k) -
           (k < n ? l1_slope_weight(orders, mesh, n, k + 1) : 0);
  }
} // namespace fracdeal::internal
