// Each scheme is written as D^alpha u_n = sum_k d_k (u_(n-k) - u_(n-k-1)), in which the first
// interval may have weights e_n of its own. T's column is then the differences of d, and its row
// sums are e.

#include "time/weights.h"

#include "base/buffer.h"
#include "base/require.h"

#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    using Real = long double;
    using Series = std::vector<Real>;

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
      // The binomial series about the midpoint gains a factor of 81 or more with each term.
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
      FRACDEAL_REQUIRE(mesh.is_uniform(), ExcNotSupported, "The ", name,
                       " scheme needs a uniform time mesh. Only L1 takes a graded or given one.");
    }

    Weights begin_scheme(const std::string &name, const double alpha, const TimeMesh &mesh)
    {
      FRACDEAL_REQUIRE(alpha > 0 && alpha <= 1, ExcBadInput,
                       "The fractional order alpha must lie in (0, 1], but is ", alpha, ".");
      if (name != "L1")
        require_uniform(name, mesh);
      require_memory(80. * mesh.n_steps(), "The time scheme");
      return {name};
    }

    void set_differences(Weights &weights, const Series &d, const Series &e, const Real scale)
    {
      for (std::size_t k = 0; k < d.size(); ++k)
      {
        weights.column.push_back(scale * (d[k] - (k > 0 ? d[k - 1] : 0)));
        weights.row_sums.push_back(static_cast<double>(scale * e[k]));
        if (&e != &d)
          weights.correction.push_back(static_cast<double>(scale * (e[k] - d[k])));
      }
    }

    Real step_power(const Real alpha, const TimeMesh &mesh)
    {
      return std::pow(static_cast<Real>(mesh.step_size(0)), -alpha);
    }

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
  } // namespace

  Weights l1_weights(const double alpha, const TimeMesh &mesh)
  {
    Weights weights = begin_scheme("L1", alpha, mesh);
    if (mesh.is_uniform())
    {
      Series d(mesh.n_steps());
      for (std::size_t k = 0; k < d.size(); ++k)
        d[k] = rise(1.L - alpha, static_cast<Real>(k));
      set_differences(weights, d, d, l1_scale(alpha, mesh));
    }
    else
    {
      weights.orders = {{alpha, 1}};
      for (unsigned int n = 0; n < mesh.n_steps(); ++n)
        weights.row_sums.push_back(l1_slope_weight(weights.orders, mesh, n, 0));
    }
    return weights;
  }

  Weights l1_2_weights(const double alpha, const TimeMesh &mesh)
  {
    Weights weights = begin_scheme("L1-2", alpha, mesh);
    const Real p = 1.L - alpha;
    Series d(mesh.n_steps());
    Series e(d.size());
    Real defect = 0;
    for (std::size_t k = 0; k < d.size(); ++k)
    {
      e[k] = rise(p, static_cast<Real>(k)) - defect;
      defect = trapezoid_defect(p, static_cast<Real>(k));
      d[k] = e[k] + defect;
    }
    set_differences(weights, d, e, l1_scale(alpha, mesh));
    return weights;
  }

  Weights l2_1sigma_weights(const double alpha, const TimeMesh &mesh)
  {
    Weights weights = begin_scheme("L2-1sigma", alpha, mesh);
    weights.sigma = 1 - alpha / 2;
    const Real sigma = weights.sigma;
    const Real p = 1.L - alpha;
    Series d(mesh.n_steps());
    Series e(d.size());
    Real defect = 0;
    for (std::size_t k = 0; k < d.size(); ++k)
    {
      const Real x = static_cast<Real>(k) + sigma;
      e[k] = k == 0 ? std::pow(sigma, p) : rise(p, x - 1) - defect;
      defect = trapezoid_defect(p, x);
      d[k] = e[k] + defect;
    }
    undo_averaging(d, sigma);
    undo_averaging(e, sigma);
    set_differences(weights, d, e, l1_scale(alpha, mesh));
    return weights;
  }

  Weights grunwald_weights(const double alpha, const TimeMesh &mesh)
  {
    Weights weights = begin_scheme("Grunwald", alpha, mesh);
    const Series d = binomial_series(alpha - 1.L, 1, mesh.n_steps());
    set_differences(weights, d, d, step_power(alpha, mesh));
    return weights;
  }

  Weights bdf2_weights(const double alpha, const TimeMesh &mesh)
  {
    // T's column is the series of (3/2 (1 - z) (1 - z/3) / tau)^alpha.
    Weights weights = begin_scheme("BDF2", alpha, mesh);
    weights.start = 0.5;
    const Series slow = binomial_series(alpha - 1.L, 1, mesh.n_steps());
    const Series fast = binomial_series(alpha, 1 / 3.L, 45);
    Series d(slow.size());
    for (std::size_t k = 0; k < d.size(); ++k)
      for (std::size_t j = std::min(k + 1, fast.size()); j-- > 0;)
        d[k] += fast[j] * slow[k - j];
    set_differences(weights, d, d,
                    std::pow(1.5L, static_cast<Real>(alpha)) * step_power(alpha, mesh));
    return weights;
  }

  Weights toeplitz_weights(const std::vector<double> &first_column, const TimeMesh &mesh)
  {
    Weights weights = {"Toeplitz"};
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
    add_scaled(a.column, factor, b.column);
    add_scaled(a.correction, factor, b.correction);
    add_scaled(a.row_sums, factor, b.row_sums);
    for (const Order &order : b.orders)
      a.orders.push_back({order.alpha, factor * order.weight});
  }

  double l1_slope_weight(const std::vector<Order> &orders,
                         const TimeMesh &mesh,
                         const unsigned int n,
                         const unsigned int k)
  {
    const double age = mesh.time_of_step(n) - mesh.time_of_step(k);
    const double tau = mesh.step_size(k);
    double sum = 0;
    for (const Order &order : orders)
      sum += order.weight * rise(1 - order.alpha, age, tau) / (tau * std::tgamma(2 - order.alpha));
    return sum;
  }
} // namespace fracdeal::internal
