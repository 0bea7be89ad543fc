#include "base/extent.h"

#include "base/norm.h"
#include "base/parallel.h"
#include "kernels/simd_kernels.h"

namespace fracdeal::internal
{
  Extent Extent::of(const double *values, const std::size_t n)
  {
    Extent all;
    if (n <= streaming_chunk)
    {
      double bounds[2] = {all.least, all.largest};
      kernels::simd().widen(bounds, values, n);
      return {bounds[0], bounds[1]};
    }
    const auto of_part = [&](const std::size_t begin, const std::size_t end)
    { return of(values + begin, end - begin); };
    for (const Extent &part : map_chunks(n, streaming_chunk, of_part))
      all.add(part);
    return all;
  }

  Extent Extent::over(const Communicator &ranks) const
  {
    double bounds[2] = {-least, largest};
    ranks.max(bounds, 2);
    return {-bounds[0], bounds[1]};
  }

  double nth_value(std::vector<double> values, std::size_t place, const Communicator &ranks)
  {
    // Quickselect. The rank with the most values that are left gives its median as the pivot.
    while (ranks.size() > 1)
    {
      const auto count = static_cast<double>(values.size());
      const bool leads = count == ranks.max(count);
      const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
      std::nth_element(values.begin(), middle, values.end());
      const double pivot = ranks.max(leads ? *middle : -std::numeric_limits<double>::infinity());
      const auto equal = std::partition(values.begin(), values.end(),
                                        [&](const double value) { return value < pivot; });
      const auto above =
        std::partition(equal, values.end(), [&](const double value) { return value == pivot; });
      double before[2] = {static_cast<double>(equal - values.begin()),
                          static_cast<double>(above - values.begin())};
      ranks.sum(before, 2);
      if (static_cast<double>(place) < before[0])
        values.erase(equal, values.end());
      else if (static_cast<double>(place) < before[1])
        return pivot;
      else
      {
        values.erase(values.begin(), above);
        place -= static_cast<std::size_t>(before[1]);
      }
    }
    std::nth_element(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(place),
                     values.end());
    return values[place];
  }
} // namespace fracdeal::internal
