#pragma once

#include "time/memory/memory_kernel.h"
#include "time/weights.h"

namespace fracdeal::internal
{
  /// A Caputo derivative whose weight differs among the kinds of places, or whose order does or
  /// changes in time. At each time, the whole past is weighed with the order at that time.
  struct VaryingOrder
  {
    /// About the largest order and weight anywhere. It is the order itself without `orders_at`.
    Order largest;

    /// For each kind.
    std::vector<double> weights;

    /// Gives an order in (0, 1] for each kind.
    std::function<std::vector<double>(double time)> orders_at = {};
    bool changes = false;
  };

  /// All that acts on u in time, for one or several kinds of places:
  ///
  ///   the sum of weight D^alpha u, and of weight times the integral of k(t - s) u'(s) ds.
  struct Memory
  {
    /// Adds the orders and kernels of another, in which nothing varies, times a factor.
    void add(double factor, const Memory &other);

    /// The constant orders, and the largest of each that varies.
    std::vector<Order> largest_orders() const;

    bool has_only_orders() const { return varying.empty() && kernels.empty(); }

    struct WeightedKernel
    {
      std::shared_ptr<const MemoryKernel> kernel;
      double weight;
    };

    std::vector<Order> orders = {};
    std::vector<VaryingOrder> varying = {};
    std::vector<WeightedKernel> kernels = {};
    std::size_t n_kinds = 1;
  };
} // namespace fracdeal::internal
