#include "base/extent.h"

#include "base/norm.h"
#include "base/parallel.h"
#include "kernels/simd_kernels.h"

namespace fracdeal::internal
{
  void Extent::add(const double *values, const std::size_t n)
  {
    add(of(values, n));
  }

  Extent Extent::of(const double *values, const std::size_t n)
  {
    Extent all;
    if (n <= streaming_chunk)
    {
      double bounds[2] = {all.least, all.largest};
      kernels::simd().widen(bounds, values, n);
      return {bounds[0], bounds[1]};
    }
    std::vector<Extent> parts(divide_up(n, streaming_chunk));
    for_chunks(n, streaming_chunk,
               [&](const std::size_t begin, const std::size_t end)
               { parts[begin / streaming_chunk] = of(values + begin, end - begin); });
    for (const Extent &part : parts)
      all.add(part);
    return all;
  }
} // namespace fracdeal::internal
