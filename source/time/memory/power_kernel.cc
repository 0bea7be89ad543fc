#include "time/memory/power_kernel.h"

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

    /// The nodes of the trapezoid rule.
    struct Trapezoid
    {
      explicit Trapezoid(const Band &band)
        : digits(std::log(4 / band.tolerance))
        , spacing(M_PI * M_PI / digits)
        , slow(2 / band.end_time)
        , fast(slow * std::exp(spacing))
      {
        for (unsigned int k = 2; fast < band.fastest; fast = slow * std::exp(spacing * k++))
          between.push_back(fast);
      }

      double weight_at(const double rate, const Order &order) const
      {
        return order.weight * std::sin(M_PI * std::min(order.alpha, 1 - order.alpha)) / M_PI *
               spacing * std::pow(rate, order.alpha);
      }

      /// A tail as a measure on [0, 1]. The variable is x / slow for the slow one. For the fast one
      /// it is fast / x, and multiplies the weight. The last node has all that lie near 0.
      std::vector<Decay> tail(const std::vector<Order> &orders, const bool is_fast) const
      {
        const auto n = static_cast<std::size_t>(38 / spacing);
        std::vector<Decay> measure(n + 1);
        for (const Order &order : orders)
        {
          const double fall = spacing * (is_fast ? 1 - order.alpha : order.alpha);
          const double ratio = std::exp(-fall);
          double weight = weight_at(is_fast ? fast : slow, order);
          for (std::size_t k = 0; k < n; ++k, weight *= ratio)
            measure[k].weight += weight;
          measure[n].weight +=
            fall > 0 ? weight / -std::expm1(-fall) : order.weight * (is_fast ? fast : 1);
        }
        measure[0].rate = 1;
        for (std::size_t k = 1; k < n; ++k)
          measure[k].rate = measure[k - 1].rate * std::exp(-spacing);
        return measure;
      }

      /// From a node of a rule for a tail.
      Decay term_of(const Decay &node, const bool is_fast) const
      {
        return is_fast ? Decay{node.weight / node.rate, fast / node.rate}
                       : Decay{node.weight, node.rate * slow};
      }

      /// The degree of the polynomials that the rule of a tail must integrate, plus 1.
      double n_conditions(const bool is_fast) const { return digits / (is_fast ? 1.5 : 2); }

      double digits;
      double spacing;

      /// The first node of each tail, and the others.
      double slow;
      double fast;
      std::vector<double> between;
    };

    /// The value at x of the polynomial that is 1 at node k and 0 at the others.
    double lagrange_basis(const std::vector<double> &nodes, const std::size_t k, const double x)
    {
      double product = 1;
      for (std::size_t j = 0; j < nodes.size(); ++j)
        product *= j != k ? (x - nodes[j]) / (nodes[k] - nodes[j]) : 1;
      return product;
    }

    /// The orders of a PowerTable that one polynomial passes through.
    constexpr std::size_t n_neighbours = 8;
  } // namespace

  std::vector<Decay> power_exponentials(const std::vector<Order> &orders, const Band &band)
  {
    if (orders.empty())
      return {};
    const Trapezoid rule(band);
    std::vector<Decay> terms;
    for (const double rate : rule.between)
    {
      terms.push_back({0, rate});
      for (const Order &order : orders)
        terms.back().weight += rule.weight_at(rate, order);
    }
    for (const bool is_fast : {false, true})
      for (const Decay &node :
           gauss_rule_of(rule.tail(orders, is_fast),
                         static_cast<std::size_t>(std::ceil(rule.n_conditions(is_fast) / 2))))
        terms.push_back(rule.term_of(node, is_fast));
    return terms;
  }

  PowerTable::PowerTable(const Band &band)
    : end_time(band.end_time)
  {
    // The weights change with the order like exp(alpha log(rate)).
    const Trapezoid rule({1, band.fastest * end_time, band.tolerance});
    const double step =
      std::pow(100 * band.tolerance, 1. / n_neighbours) / (3 + std::log(rule.fast));
    table.resize(std::max(static_cast<std::size_t>(1 / step), n_neighbours) + 2);
    const auto order_of = [&](const std::size_t row) {
      return Order{static_cast<double>(row) / static_cast<double>(table.size() - 1), 1};
    };

    rates = rule.between;
    for (std::size_t row = 0; row < table.size(); ++row)
      for (const double rate : rule.between)
        table[row].push_back(rule.weight_at(rate, order_of(row)));
    for (const bool is_fast : {false, true})
    {
      std::vector<double> nodes(static_cast<std::size_t>(std::ceil(rule.n_conditions(is_fast))));
      for (std::size_t k = 0; k < nodes.size(); ++k)
      {
        const double angle =
          M_PI * (static_cast<double>(k) + 0.5) / static_cast<double>(nodes.size());
        nodes[k] = (1 + std::cos(angle)) / 2;
        rates.push_back(rule.term_of({0, nodes[k]}, is_fast).rate);
      }
      std::vector<std::vector<double>> shares(nodes.size());
      for (const Decay &node : rule.tail({}, is_fast))
        for (std::size_t k = 0; k < nodes.size(); ++k)
          shares[k].push_back(lagrange_basis(nodes, k, node.rate));
      for (std::size_t row = 0; row < table.size(); ++row)
      {
        std::vector<double> weights;
        for (const Decay &node : rule.tail({order_of(row)}, is_fast))
          weights.push_back(node.weight);
        for (std::size_t k = 0; k < nodes.size(); ++k)
          table[row].push_back(
            rule
              .term_of(
                {kernels::simd().dot(weights.data(), shares[k].data(), weights.size()), nodes[k]},
                is_fast)
              .weight);
      }
    }
    for (double &rate : rates)
      rate /= end_time;
  }

  void PowerTable::add_weights(const double alpha, const double factor, double *dst) const
  {
    const double place = alpha * static_cast<double>(table.size() - 1);
    const auto first = static_cast<std::size_t>(
      std::clamp(place - 3, 0., static_cast<double>(table.size() - n_neighbours)));

    // Lagrange's formula for the nodes 0 to 7: the product of x - j over the j before each and
    // after it, over the same at the node.
    constexpr double divisors[n_neighbours] = {-5040, 720, -240, 144, -144, 240, -720, 5040};
    const double x = place - static_cast<double>(first);
    double shares[n_neighbours];
    const double *rows[n_neighbours];
    double product = factor * std::pow(end_time, -alpha);
    for (unsigned int k = 0; k < n_neighbours; product *= x - k++)
    {
      shares[k] = product / divisors[k];
      rows[k] = table[first + k].data();
    }
    product = 1;
    for (unsigned int k = n_neighbours; k-- > 0; product *= x - k)
      shares[k] *= product;
    for (std::size_t k = 0; k < n_neighbours; k += 4)
      kernels::simd().add_four(dst, shares + k, rows + k, rates.size());
  }
} // namespace fracdeal::internal
