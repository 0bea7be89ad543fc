// A step of length tau changes u by d = U - u_n at its stages. With R = (1 + tau rate A)^-1, a term
// of the kernel has the stage values Y = R (y + d). So the derivative at the stages is
//
//   B d + the sum of out y,   after which   y becomes (1 - loss) y + in . d,
//
// where B is the sum of weight R, out = weight R 1, `in` is R's last row, and 1 - loss its sum.
//
// For an order above 1, the stages of u' are V = A^-1 d / tau. The state is then y - u'_n, which
// needs no vector for u'. B gains weight R A^-1 / tau, and `in` is -rate times R's last row.

#include "time/radau_scheme.h"

#include "base/require.h"
#include "kernels/lapack.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <numeric>

namespace fracdeal::internal
{
  namespace
  {
    double sum_of(const StageValues &values)
    {
      return std::accumulate(values.begin(), values.end(), 0.);
    }

    void add_multiple(StageMatrix &a, const double factor, const StageMatrix &b)
    {
      for (std::size_t i = 0; i < a.size(); ++i)
        a[i] = plus_multiple(a[i], factor, b[i]);
    }

    /// The function weight exp(-rate t).
    struct Decay
    {
      double weight;
      double rate;
    };

    /// Gauss's rule with up to n nodes for weights that sit at `rate`, by Lanczos's process.
    std::vector<Decay> gauss_rule_of(const std::vector<Decay> &measure, const std::size_t n)
    {
      using Vector = std::vector<double>;
      const auto dot = [](const Vector &a, const Vector &b)
      { return kernels::simd().dot(a.data(), b.data(), a.size()); };
      Vector next;
      for (const Decay &node : measure)
        next.push_back(std::sqrt(node.weight));
      const double total = dot(next, next);

      std::vector<Vector> basis;
      kernels::DenseMatrix jacobi(n, n);
      for (double norm = std::sqrt(total); basis.size() < n && norm > 0;
           norm = std::sqrt(dot(next, next)))
      {
        Vector &newest = basis.emplace_back(next);
        for (std::size_t i = 0; i < next.size(); ++i)
          next[i] = measure[i].rate * (newest[i] /= norm);
        for (int pass = 0; pass < 2; ++pass)
          for (std::size_t k = 0; k < basis.size(); ++k)
          {
            const double part = dot(basis[k], next);
            jacobi(basis.size() - 1, k) += part;
            kernels::simd().combine(next.data(), 1, next.data(), -part, basis[k].data(),
                                    next.size());
          }
      }

      const Vector nodes = kernels::symmetric_eigenpairs(jacobi);
      std::vector<Decay> rule;
      for (std::size_t k = 0; k < nodes.size(); ++k)
        rule.push_back({total * jacobi(0, k) * jacobi(0, k), std::max(nodes[k], 1e-17)});
      return rule;
    }

    /// The kernel t^-alpha / Gamma(1 - alpha) as a short sum of exponentials, for the sum of some
    /// derivatives with orders in (0, 1). The Laplace transform of the result has about the
    /// relative error `tolerance` at all frequencies from 1 / end_time to `fastest`.
    ///
    /// The kernel is sin(pi alpha) / pi times the integral of x^alpha exp(-x t) over log x, which
    /// the trapezoid rule takes with geometric convergence. Its nodes have no end on either side.
    /// But the slow ones act like a polynomial in x, and the fast ones like one in 1 / x. So a few
    /// nodes of Gauss's rule stand for each of these two tails.
    std::vector<Decay> kernel_exponentials(const std::vector<Order> &orders,
                                           const double end_time,
                                           const double fastest,
                                           const double tolerance)
    {
      if (orders.empty())
        return {};
      constexpr double pi = 3.14159265358979323846;
      const double digits = std::log(4 / tolerance);
      const double spacing = pi * pi / digits;
      const auto weight_at = [&](const double rate, const Order &order)
      {
        return order.weight * std::sin(pi * std::min(order.alpha, 1 - order.alpha)) / pi * spacing *
               std::pow(rate, order.alpha);
      };

      // The nodes from `first` outwards, as a measure on [0, 1]. The variable is x / first for the
      // slow tail. For the fast one it is first / x, and multiplies the weight.
      const auto tail = [&](const double first, const bool is_fast, const double gain_per_node)
      {
        const auto n = static_cast<std::size_t>(38 / spacing);
        std::vector<Decay> measure(n + 1);
        for (const Order &order : orders)
        {
          const double fall = spacing * (is_fast ? 1 - order.alpha : order.alpha);
          const double weight = weight_at(first, order);
          for (std::size_t k = 0; k <= n; ++k)
            measure[k].weight +=
              weight * std::exp(-fall * static_cast<double>(k)) / (k < n ? 1 : -std::expm1(-fall));
        }
        for (std::size_t k = 0; k < n; ++k)
          measure[k].rate = std::exp(-spacing * static_cast<double>(k));
        return gauss_rule_of(measure, static_cast<std::size_t>(std::ceil(digits / gain_per_node)));
      };

      std::vector<Decay> terms;
      const double slow = 2 / end_time;
      for (const Decay &node : tail(slow, false, 4))
        terms.push_back({node.weight, node.rate * slow});
      double rate = slow * std::exp(spacing);
      for (unsigned int k = 2; rate < fastest; rate = slow * std::exp(spacing * k++))
      {
        terms.push_back({0, rate});
        for (const Order &order : orders)
          terms.back().weight += weight_at(rate, order);
      }
      for (const Decay &node : tail(rate, true, 3))
        terms.push_back({node.weight / node.rate, rate / node.rate});
      return terms;
    }

    /// All exponentials: first those of the orders below 1, and then those of u'.
    struct Kernel
    {
      Kernel(const RadauScheme &scheme)
      {
        std::vector<Order> below;
        std::vector<Order> above;
        for (const Order &order : scheme.orders)
          if (order.alpha == 1)
            first_derivative += order.weight;
          else if (order.alpha < 1)
            below.push_back(order);
          else
            above.push_back({order.alpha - 1, order.weight});

        double shortest = scheme.steps.end_time();
        for (unsigned int step = 0; step < scheme.steps.n_steps(); ++step)
          shortest = std::min(shortest, scheme.steps.step_size(step));
        const auto find = [&](const std::vector<Order> &orders)
        {
          return kernel_exponentials(orders, scheme.steps.end_time(),
                                     2 * scheme.rule.rate / shortest, scheme.kernel_tolerance);
        };
        terms = find(below);
        n_of_u = terms.size();
        for (const Decay &term : find(above))
          terms.push_back(term);
      }

      double first_derivative = 0;
      std::vector<Decay> terms;
      std::size_t n_of_u;
    };

    /// The numbers of the formulas above.
    struct OneStep
    {
      struct Term
      {
        StageValues out;
        StageValues in;
        double loss;
      };

      OneStep(const Kernel &kernel, const RadauRule &rule, const double length)
      {
        StageMatrix of_u = {};
        StageMatrix of_rate = {};
        terms.reserve(kernel.terms.size());
        for (const auto &[weight, rate] : kernel.terms)
        {
          const bool is_of_u = terms.size() < kernel.n_of_u;
          const StageMatrix r = rule.inverse_in_legendre(1, length * rate);
          add_multiple(is_of_u ? of_u : of_rate, weight, r);

          // Ones are the first of Legendre's polynomials.
          const StageValues last_row = product_of(rule.to_nodes[rule.size - 1], r);
          Term &term = terms.emplace_back();
          for (unsigned int i = 0; i < rule.size; ++i)
          {
            double sum = 0;
            for (unsigned int k = 0; k < r.size(); ++k)
              sum += rule.to_nodes[i][k] * r[k][0];
            term.out[i] = weight * sum;
          }
          term.in = plus_multiple({}, is_of_u ? 1 : -rate, product_of(last_row, rule.to_legendre));
          term.loss = 1 - last_row[0];
        }
        const auto at_nodes = [&](const StageMatrix &matrix)
        { return product_of(rule.to_nodes, product_of(matrix, rule.to_legendre)); };
        own = at_nodes(of_u);
        add_multiple(own, 1 / length, product_of(at_nodes(of_rate), rule.derivative));
        add_multiple(own, kernel.first_derivative / length, rule.derivative);
      }

      StageMatrix own;
      std::vector<Term> terms;
    };

    /// The kernel's history lags by a step. Before step n it holds y less in . U of step n - 1,
    /// whose part in this step goes by `previous`. So does that of u_n in d.
    void link_steps(kernels::TimeBlock &block,
                    kernels::TimeBlock::Term *terms,
                    const OneStep &step,
                    const OneStep &before,
                    const unsigned int last)
    {
      StageMatrix previous = {};
      for (unsigned int i = 0; i <= last; ++i)
        previous[last][i] = -sum_of(step.own[i]);
      for (std::size_t q = 0; q < step.terms.size(); ++q)
      {
        const OneStep::Term &term = step.terms[q];
        terms[q].loss = term.loss;
        for (unsigned int j = 0; j <= last; ++j)
        {
          terms[q].out[j] = term.out[j];
          terms[q].in[j] = (1 - term.loss) * before.terms[q].in[j];
          previous[j] = plus_multiple(previous[j], before.terms[q].in[j], term.out);
        }
        terms[q].in[last] -= sum_of(term.in);
      }
      for (unsigned int j = 0; j <= last; ++j)
        std::copy(previous[j].begin(), previous[j].end(), block.previous[j]);
    }
  } // namespace

  StageBlock StageBlock::shifted(const double offset) const
  {
    StageBlock sum = *this;
    sum.shift += offset;
    for (unsigned int i = 0; i < size; ++i)
    {
      sum.block.current[i][i] += offset;
      sum.form.triangle[i][i] += offset;
    }
    return sum;
  }

  void StageBlock::apply(double *dst,
                         const double *src,
                         const std::size_t stride,
                         const std::size_t n,
                         const double *shifts) const
  {
    kernels::simd().sweep(
      {&block, 0, size, 0, size, &form},
      {dst, src, nullptr, static_cast<std::ptrdiff_t>(stride), n, shifts, nullptr}, nullptr);
  }

  RadauScheme::RadauScheme(std::vector<Order> given_orders,
                           TimeMesh given_steps,
                           const unsigned int n_stages,
                           const double kernel_tolerance)
    : orders(std::move(given_orders))
    , steps(std::move(given_steps))
    , rule(RadauRule::of(n_stages))
    , kernel_tolerance(kernel_tolerance)
  {
    FRACDEAL_REQUIRE(steps.n_steps() <= most_steps / n_stages, ExcBadInput, steps.n_steps(),
                     " steps of ", n_stages, " stages exceed the limit of ", most_steps,
                     " time points.");
    const Kernel kernel(*this);
    const std::size_t n_terms = kernel.terms.size();

    // The row sums are the derivative of a jump at t = 0, whose d is 1 in the first step. The rate
    // sums are that of t, which only the orders above 1 take, and which is a jump of u'.
    std::vector<double> of_jump(n_terms);
    std::vector<double> of_ramp(n_terms, 1.);

    // Between the even rows of a table, the same few lengths come again and again.
    std::map<double, std::shared_ptr<const OneStep>> known;
    std::shared_ptr<const OneStep> before;
    matrix = BlockMatrix(steps.n_steps(), n_stages, n_terms);
    for (unsigned int n = 0; n < steps.n_steps(); ++n)
    {
      const double length = steps.step_size(n);
      if (known.size() > 1000)
        known.clear();
      std::shared_ptr<const OneStep> &own = known[length];
      own = own ? own : std::make_shared<const OneStep>(kernel, rule, length);
      const OneStep &step = *own;
      matrix.forms[n] = rule.schur_form(step.own);
      if (before)
        link_steps(matrix.blocks[n], matrix.terms.data() + n * n_terms, step, *before,
                   n_stages - 1);
      for (unsigned int i = 0; i < n_stages; ++i)
      {
        for (unsigned int j = 0; j < n_stages; ++j)
          matrix.blocks[n].current[j][i] = step.own[i][j];
        row_sums.push_back(n == 0 ? sum_of(step.own[i]) : 0);
        for (std::size_t q = 0; q < n_terms; ++q)
          row_sums.back() += step.terms[q].out[i] * of_jump[q];
        if (n_terms > kernel.n_of_u)
          rate_sums.push_back(0);
        for (std::size_t q = kernel.n_of_u; q < n_terms; ++q)
          rate_sums.back() += step.terms[q].out[i] * of_ramp[q];
      }
      for (std::size_t q = 0; q < n_terms; ++q)
      {
        of_jump[q] = n == 0 ? sum_of(step.terms[q].in) : (1 - step.terms[q].loss) * of_jump[q];
        of_ramp[q] *= 1 - step.terms[q].loss;
      }
      before = own;
    }
  }

  TimeMesh RadauScheme::points() const
  {
    std::vector<double> times = {0};
    for (unsigned int step = 0; step < steps.n_steps(); ++step)
    {
      const double start = times.back();
      const double end = steps.time_of_step(step);
      for (unsigned int i = 0; i < rule.size; ++i)
        times.push_back(i + 1 < rule.size ? start + rule.nodes[i] * (end - start) : end);
    }
    return TimeMesh(std::move(times));
  }

  double RadauScheme::symbol(const double rate) const
  {
    double sum = 0;
    for (const Order &order : orders)
      sum += order.weight * std::pow(rate, order.alpha);
    return sum;
  }
} // namespace fracdeal::internal
