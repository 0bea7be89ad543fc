#pragma once

// Sums, products and bounds of arrays, as a part of simd_kernels.cc.

#include "kernels/simd_kernels.h"
#include "kernels/simd_vector.h"

namespace fracdeal::kernels
{
  /// Calls f(i, entries left, k) for each register of n entries, with k cycling through four
  /// values so that sums can be kept apart. The count is a constant for all but the last few.
  template <typename F>
  static inline void for_registers(const std::size_t n, const F &f)
  {
    constexpr std::size_t group = std::size_t{4} * width;
    std::size_t i = 0;
    for (; i + group <= n; i += group)
      for (std::size_t k = 0; k < 4; ++k)
        f(i + k * width, width, k);
    for (; i < n; i += width)
      f(i, n - i, 0);
  }

  static void combine(double *dst,
                      const double a,
                      const double *x,
                      const double b,
                      const double *y,
                      const std::size_t n)
  {
    if (y == nullptr)
      for_registers(n, [=](std::size_t i, std::size_t m, std::size_t)
                    { store(dst + i, a * load(x + i, m), m); });
    else
      for_registers(n, [=](std::size_t i, std::size_t m, std::size_t)
                    { store(dst + i, a * load(x + i, m) + b * load(y + i, m), m); });
  }

  static void
  multiply(double *dst, const double *x, const double *y, const double *add, const std::size_t n)
  {
    for_registers(n,
                  [=](std::size_t i, std::size_t m, std::size_t)
                  {
                    const Vec base = add != nullptr ? load(add + i, m) : Vec{};
                    store(dst + i, base + load(x + i, m) * load(y + i, m), m);
                  });
  }

  static double dot(const double *x, const double *y, const std::size_t n)
  {
    Vec total[4] = {};
    for_registers(n, [&](std::size_t i, std::size_t m, std::size_t k)
                  { total[k] += load(x + i, m) * load(y + i, m); });
    return sum((total[0] + total[1]) + (total[2] + total[3]));
  }

  static void
  dot_four(double *products, const double *const *x, const double *y, const std::size_t n)
  {
    Vec totals[4] = {};
    for_registers(n,
                  [&](std::size_t i, std::size_t m, std::size_t)
                  {
                    for (std::size_t k = 0; k < 4; ++k)
                      totals[k] += load(x[k] + i, m) * load(y + i, m);
                  });
    for (std::size_t k = 0; k < 4; ++k)
      products[k] = sum(totals[k]);
  }

  static void add_four(double *dst, const double *a, const double *const *x, const std::size_t n)
  {
    const double factors[4] = {a[0], a[1], a[2], a[3]};
    const double *const terms[4] = {x[0], x[1], x[2], x[3]};
    for_registers(n,
                  [&](std::size_t i, std::size_t m, std::size_t)
                  {
                    Vec total = load(dst + i, m);
                    for (std::size_t k = 0; k < 4; ++k)
                      total += factors[k] * load(terms[k] + i, m);
                    store(dst + i, total, m);
                  });
  }

  static double
  add_and_dot(double *x, const double a, const double *v, const double *w, const std::size_t n)
  {
    Vec total[4] = {};
    for_registers(n,
                  [&](std::size_t i, std::size_t m, std::size_t k)
                  {
                    const Vec updated = load(x + i, m) + a * load(v + i, m);
                    store(x + i, updated, m);
                    total[k] += updated * load(w + i, m);
                  });
    return sum((total[0] + total[1]) + (total[2] + total[3]));
  }

  static void widen(double *bounds, const double *x, const std::size_t n)
  {
    Vec low = Vec{} + bounds[0];
    Vec high = Vec{} + bounds[1];
    for (std::size_t i = 0; i < n; i += i + width <= n ? width : 1)
    {
      const Vec values = i + width <= n ? load(x + i) : Vec{} + x[i];
      low = values < low ? values : low;
      high = values > high ? values : high;
    }
    for (unsigned int l = 0; l < width; ++l)
    {
      bounds[0] = low[l] < bounds[0] ? low[l] : bounds[0];
      bounds[1] = high[l] > bounds[1] ? high[l] : bounds[1];
    }
  }

  static double largest_quotient(
    const double *x, const double *y, const double a, const double *z, const std::size_t n)
  {
    // The lanes behind the end hold 0 / 0, which no comparison picks.
    Vec largest = {};
    for (std::size_t i = 0; i < n; i += width)
    {
      const Vec quotient = load(x + i, n - i) / (load(y + i, n - i) + a * load(z + i, n - i));
      largest = quotient > largest ? quotient : largest;
      largest = -quotient > largest ? -quotient : largest;
    }
    return largest_of(largest);
  }

  static bool
  all_within(const double *x, const double least, const double largest, const std::size_t n)
  {
    Vec n_outside = {};
    for (std::size_t i = 0; i < n; i += i + width <= n ? width : 1)
    {
      const Vec values = i + width <= n ? load(x + i) : Vec{} + x[i];
      n_outside += ((values >= least) & (values <= largest)) ? Vec{} : Vec{} + 1;
    }
    return sum(n_outside) == 0;
  }
} // namespace fracdeal::kernels
