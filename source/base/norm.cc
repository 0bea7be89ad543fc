#include "base/norm.h"

#include "base/parallel.h"
#include "kernels/simd_kernels.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  double norm_of(const double *values, const std::size_t n)
  {
    const double square = kernels::simd().dot(values, values, n);
    if (std::isnan(square) || (square > 1e-270 && square < 1e270))
      return std::sqrt(square);

    double largest = 0;
    for (std::size_t i = 0; i < n; ++i)
      largest = std::max(largest, std::abs(values[i]));
    if (largest == 0 || std::isinf(largest))
      return largest;
    double sum = 0;
    for (std::size_t i = 0; i < n; ++i)
      sum += (values[i] / largest) * (values[i] / largest);
    return largest * std::sqrt(sum);
  }

  double threaded_norm_of(const double *values, const std::size_t n)
  {
    return norm_of(map_chunks(n, streaming_chunk,
                              [&](const std::size_t begin, const std::size_t end)
                              { return norm_of(values + begin, end - begin); }));
  }
} // namespace fracdeal::internal
