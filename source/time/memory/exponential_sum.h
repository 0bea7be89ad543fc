#pragma once

#include "time/memory/memory.h"
#include "time/memory/power_kernel.h"

#include <optional>

namespace fracdeal::internal
{
  /// A Memory as the sum of weight y over some rates, where y' = -rate y + u' and y(0) = 0. All
  /// kinds of places and all times have the same rates, and differ only in the weights.
  ///
  /// The first rate is so high that its y is u' / rate, and stands for the order 1. The orders
  /// above 1 come last, and have u' in the place of u.
  class ExponentialSum
  {
  public:
    /// A kernel is refused if its fit misses the accuracy. It refers to the memory.
    ExponentialSum(const Memory &memory, const Band &band, double shortest_step, double accuracy);

    /// For each VaryingOrder that has `orders_at`, those of all kinds.
    using Orders = std::vector<std::vector<double>>;
    Orders orders_at(double time) const;

    /// Sets one weight for each rate. Any thread may call it.
    void get_weights(std::size_t kind, const Orders &orders, double *dst) const;

    /// What these weights make of u = exp(frequency t), over u.
    double symbol(double frequency, const std::vector<double> &weights) const;

    std::vector<double> rates;

    /// The rates before those of the orders above 1.
    std::size_t n_of_u = 0;

    /// Whether the weights change in time.
    bool changes = false;

  private:
    /// Adds the exponentials of some orders, all of them up to 1 or above. `factors` has one for
    /// each kind, or is null for 1.
    void add_orders(const std::vector<Order> &orders,
                    bool are_of_rate,
                    const std::vector<double> *factors);

    /// Weights for the rates from `first` on.
    struct Part
    {
      std::size_t first;
      std::vector<double> weights;
      const std::vector<double> *factors;
    };

    struct KernelPart
    {
      std::size_t first;
      std::shared_ptr<const MemoryKernel::Fit> fit;
      double factor;
    };

    const Memory &memory;
    Band band;
    std::vector<Part> parts;
    std::vector<KernelPart> fits;

    /// For the orders that vary. Its rates follow the first.
    std::optional<PowerTable> powers;
  };
} // namespace fracdeal::internal
