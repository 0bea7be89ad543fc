#include "time/memory/exponential_sum.h"

#include "kernels/simd_kernels.h"

#include <algorithm>

namespace fracdeal::internal
{
  ExponentialSum::ExponentialSum(const Memory &memory,
                                 const Band &band,
                                 const double shortest_step,
                                 const double accuracy)
    : rates{1e20 * band.fastest}
    , memory(memory)
    , band(band)
  {
    for (const VaryingOrder &order : memory.varying)
    {
      changes = changes || order.changes;
      if (order.orders_at && !powers)
        powers.emplace(band);
    }
    if (powers)
      rates.insert(rates.end(), powers->rates.begin(), powers->rates.end());
    for (const auto &[kernel, weight] : memory.kernels)
    {
      const double wanted = std::max(std::min(100 * band.tolerance, 1e-3 * accuracy), 1e-11);
      fits.push_back(
        {rates.size(), kernel->fit({shortest_step, band.end_time, wanted, accuracy}), weight});
      rates.insert(rates.end(), fits.back().fit->rates.begin(), fits.back().fit->rates.end());
    }
    for (const bool are_of_rate : {false, true})
    {
      n_of_u = rates.size();
      add_orders(memory.orders, are_of_rate, nullptr);
      for (const VaryingOrder &order : memory.varying)
        if (!order.orders_at)
          add_orders({{order.largest.alpha, 1}}, are_of_rate, &order.weights);
    }
  }

  void ExponentialSum::add_orders(const std::vector<Order> &orders,
                                  const bool are_of_rate,
                                  const std::vector<double> *factors)
  {
    std::vector<Order> fractional;
    double whole = 0;
    for (const auto &[alpha, weight] : orders)
      if (const double rest = are_of_rate ? alpha - 1 : alpha; rest == 1)
        whole += weight;
      else if (rest > 0 && rest < 1)
        fractional.push_back({rest, weight});
    std::vector<Decay> terms = power_exponentials(fractional, band);
    if (whole > 0 && are_of_rate)
      terms.push_back({whole * rates[0], rates[0]});
    else if (whole > 0)
      parts.push_back({0, {whole * rates[0]}, factors});
    Part &part = parts.emplace_back(Part{rates.size(), {}, factors});
    for (const auto &[weight, rate] : terms)
    {
      part.weights.push_back(weight);
      rates.push_back(rate);
    }
  }

  ExponentialSum::Orders ExponentialSum::orders_at(const double time) const
  {
    Orders all;
    for (const VaryingOrder &order : memory.varying)
      all.push_back(order.orders_at ? order.orders_at(time) : std::vector<double>());
    return all;
  }

  void ExponentialSum::get_weights(const std::size_t kind, const Orders &orders, double *dst) const
  {
    const auto add = [&](const std::size_t first, const double factor,
                         const std::vector<double> &weights) {
      kernels::simd().combine(dst + first, factor, weights.data(), 1, dst + first, weights.size());
    };
    std::fill_n(dst, rates.size(), 0.);
    for (const Part &part : parts)
      add(part.first, part.factors != nullptr ? (*part.factors)[kind] : 1, part.weights);
    for (const KernelPart &part : fits)
      add(part.first, part.factor, part.fit->weights[kind]);
    for (std::size_t k = 0; k < orders.size(); ++k)
      if (orders[k].empty())
        continue;
      else if (const double weight = memory.varying[k].weights[kind]; orders[k][kind] == 1)
        dst[0] += weight * rates[0];
      else
        powers->add_weights(orders[k][kind], weight, dst + 1);
  }

  double ExponentialSum::symbol(const double frequency, const std::vector<double> &weights) const
  {
    double sum = 0;
    for (std::size_t q = 0; q < rates.size(); ++q)
      sum += weights[q] / (frequency + rates[q]) * (q < n_of_u ? 1 : frequency);
    return frequency * sum;
  }
} // namespace fracdeal::internal
