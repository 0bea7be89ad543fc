#pragma once

// The stages of a LineTransform, as a part of simd_kernels.cc.

#include "kernels/simd_kernels.h"
#include "kernels/simd_vector.h"

namespace fracdeal::kernels
{
  static void load_rows(double *work, double *const *lines, const std::size_t n)
  {
    for (unsigned int l = 0; l < lanes; l += width)
      for (std::size_t j = 0; j < n; j += width)
      {
        Vec v[width];
        for (unsigned int i = 0; i < width; ++i)
          v[i] = load(lines[l + i] + j, n - j);
        transpose(v);
        for (unsigned int i = 0; i < width; ++i)
          if (j + i < n)
            store(work + (j + i) * lanes + l, v[i]);
      }
  }

  static void store_rows(const double *work, double *const *lines, const std::size_t n)
  {
    for (unsigned int l = 0; l < lanes; l += width)
      for (std::size_t j = 0; j < n; j += width)
      {
        Vec v[width];
        for (unsigned int i = 0; i < width; ++i)
          v[i] = j + i < n ? load(work + (j + i) * lanes + l) : Vec{};
        transpose(v);
        for (unsigned int i = 0; i < width; ++i)
          store(lines[l + i] + j, v[i], n - j);
      }
  }

  static void load_columns(double *work,
                           const double *data,
                           const std::size_t stride,
                           const std::size_t n,
                           const unsigned int count)
  {
    for (std::size_t j = 0; j < n; ++j, work += lanes, data += stride)
      for (unsigned int l = 0; l < lanes; l += width)
        store(work + l, l < count ? load(data + l, count - l) : Vec{});
  }

  static void store_columns(const double *work,
                            double *data,
                            const std::size_t stride,
                            const std::size_t n,
                            const unsigned int count)
  {
    for (std::size_t j = 0; j < n; ++j, work += lanes, data += stride)
    {
      // The lines to the right come next, and no hardware prefetcher sees that.
      __builtin_prefetch(data + std::size_t{3} * lanes - 1, 0, 2);
      for (unsigned int l = 0; l < lanes; l += width)
        if (l < count)
          store(data + l, load(work + l), count - l);
    }
  }

  template <bool complex>
  static void butterflies(double *work, const Butterfly *list, const std::size_t n)
  {
    for (const Butterfly *b = list; b != list + n; ++b)
      for (unsigned int l = 0; l < lanes; l += width)
      {
        const Vec x = load(work + std::size_t{b->in[0]} * lanes + l);
        const Vec y = load(work + std::size_t{b->in[1]} * lanes + l);
        for (unsigned int i = 0; i < 2; ++i)
        {
          Vec result = b->re[i][0] * x + b->re[i][1] * y;
          if (complex)
            result += times_i(b->im[i][0] * x + b->im[i][1] * y);
          store(work + std::size_t{b->out[i]} * lanes + l, result);
        }
      }
  }

  static void fold(double *work, const Fold &run)
  {
    const Fold f = run;
    double *lower = work + f.lower * lanes;
    double *upper = work + f.upper * lanes;
    for (std::size_t j = 0; j < f.count; ++j, lower += lanes, upper -= lanes)
      for (unsigned int l = 0; l < lanes; l += width)
      {
        const Vec x = load(lower + l);
        const Vec y = load(upper + l);
        store(lower + l, x + f.matrix[0] * y);
        store(upper + l, f.matrix[1] * x - f.matrix[2] * y);
      }
  }

  static void dense(double *out, const double *in, const double *panels, const std::size_t n)
  {
    // A tile of sums spans all lanes, so that each entry of the matrix is loaded once.
    constexpr std::size_t across = lanes / width;
    constexpr std::size_t down = panel_rows / across;
    for (std::size_t row = 0; row < n; row += down)
    {
      const double *panel = panels + row / panel_rows * n * panel_rows + row % panel_rows;
      Vec total[down * across];
      set_zero(total);
      for (std::size_t j = 0; j < n; ++j)
        for (std::size_t i = 0; i < down; ++i)
          for (std::size_t l = 0; l < across; ++l)
            total[i * across + l] += panel[j * panel_rows + i] * load(in + j * lanes + l * width);
      for (std::size_t i = 0; i < down; ++i)
        for (std::size_t l = 0; l < across; ++l)
          if (row + i < n)
            store(out + (row + i) * lanes + l * width, total[i * across + l]);
    }
  }

} // namespace fracdeal::kernels
