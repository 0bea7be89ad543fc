#pragma once

// Products with matrices that are stored by diagonals, as a part of simd_kernels.cc.

#include "kernels/simd_kernels.h"
#include "kernels/simd_vector.h"

namespace fracdeal::kernels
{
  template <unsigned int count>
  static void stencil_line_rows(const StencilLine line,
                                double *dst,
                                const std::size_t dst_stride,
                                const double *src,
                                const std::size_t src_stride,
                                const std::size_t begin,
                                const std::size_t end)
  {
    for (std::size_t i = begin / width * width; i < end; i += width)
    {
      const double *own = line.own.values + i / lanes * line.own.n_diagonals * lanes + i % lanes;
      const std::size_t in_other = i / lanes * line.other.n_diagonals * lanes + i % lanes;
      const auto summed = [&](const std::size_t d) {
        return load(own + d * lanes) + line.weight * load(line.other.values + in_other + d * lanes);
      };

      Vec centre[count];
      Vec total[count];
      const Vec row_sum = line.other.n_diagonals > 0 ? summed(0) : load(own);
#pragma GCC unroll 4
      for (unsigned int k = 0; k < count; ++k)
      {
        centre[k] = load(src + k * src_stride + i);
        total[k] = row_sum * centre[k];
      }
      const auto add = [&](const std::size_t d, const Vec value)
      {
        __builtin_prefetch(own + d * lanes + 8 * prefetch_distance);
#pragma GCC unroll 4
        for (unsigned int k = 0; k < count; ++k)
          total[k] += value * (load(src + k * src_stride + i + line.offsets[d]) - centre[k]);
      };
      std::size_t d = 1;
      for (; d < line.other.n_diagonals; ++d)
        add(d, summed(d));
      for (; d < line.own.n_diagonals; ++d)
        add(d, load(own + d * lanes));

#pragma GCC unroll 4
      for (unsigned int k = 0; k < count; ++k)
      {
        __builtin_prefetch(src + k * src_stride + i + line.offsets[line.own.n_diagonals - 1] +
                           2 * prefetch_distance);
        const Vec result = line.factor * total[k];
        double *first = dst + k * dst_stride;
        if (i >= begin && i + width <= end)
        {
          double *place = first + (i - begin);
          __builtin_prefetch(place + 2 * prefetch_distance, 1);
          store(place, line.keep != 0 ? result + line.keep * load(place) : result);
        }
        else
          for (std::size_t j = i < begin ? begin : i; j < i + width && j < end; ++j)
            first[j - begin] =
              line.keep != 0 ? result[j - i] + line.keep * first[j - begin] : result[j - i];
      }
    }
  }

  static void stencil_line(const StencilLine &line,
                           double *dst,
                           const std::size_t dst_stride,
                           const double *src,
                           const std::size_t src_stride,
                           const std::size_t count,
                           const std::size_t begin,
                           const std::size_t end)
  {
    constexpr decltype(&stencil_line_rows<1>) by_count[stencil_batch] = {
      stencil_line_rows<1>, stencil_line_rows<2>, stencil_line_rows<3>, stencil_line_rows<4>};
    for (std::size_t k = 0; k < count; k += stencil_batch)
      by_count[(count - k < stencil_batch ? count - k : stencil_batch) - 1](
        line, dst + k * dst_stride, dst_stride, src + k * src_stride, src_stride, begin, end);
  }
} // namespace fracdeal::kernels
