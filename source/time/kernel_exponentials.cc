// The kernel is sin(pi alpha) / pi times the integral of x^alpha exp(-x t) over log x, which the
// trapezoid rule takes with geometric convergence. Its nodes have no end on either side. But the
// slow ones act like a polynomial in x, and the fast ones like one in 1 / x. So a few nodes of
// Gauss's rule stand for each of these two tails.

#include "time/kernel_exponentials.h"

#include "kernels/lapack.h"
#include "kernels/simd_kernels.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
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
  } // namespace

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
} // namespace fracdeal::internal
