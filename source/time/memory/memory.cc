#include "time/memory/memory.h"

namespace fracdeal::internal
{
  void Memory::add(const double factor, const Memory &other)
  {
    for (const auto &[alpha, weight] : other.orders)
      orders.push_back({alpha, factor * weight});
    for (const auto &[kernel, weight] : other.kernels)
      kernels.push_back({kernel, factor * weight});
  }

  std::vector<Order> Memory::largest_orders() const
  {
    std::vector<Order> all = orders;
    for (const VaryingOrder &order : varying)
      all.push_back(order.largest);
    return all;
  }
} // namespace fracdeal::internal
