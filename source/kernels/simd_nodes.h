#pragma once

// The kernels of node_kernels.h, as a part of simd_kernels.cc.

#include "kernels/simd_steps.h"

namespace fracdeal::kernels
{
  /// Nodes that are treated together. Their sums do not wait for each other, and share the look-up
  /// of each neighbour.
  constexpr std::size_t nodes_per_sum = 8 / Floats::n_parts;
  constexpr std::size_t nodes_per_update = width == 2 ? 1 : width == 4 ? 3 : 4;

  template <std::size_t n>
  struct Count
  {
    static constexpr std::size_t value = n;
  };

  /// Calls f(first node, Count) for groups of `size` nodes, and for one smaller group at the end.
  template <std::size_t size, typename F>
  static inline void for_groups(std::size_t first, const std::size_t end, const F &f)
  {
    for (; first + size <= end; first += size)
      f(first, Count<size>());
    if constexpr (size > 1)
      if (first < end)
        for_groups<size - 1>(first, end, f);
  }

  template <std::size_t count, typename F>
  [[gnu::always_inline]] static inline void unrolled(const F &f)
  {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < count; ++k)
      f(k);
  }

  template <std::size_t dst_stride,
            std::size_t src_stride,
            std::size_t weight_stride,
            std::size_t count>
  [[gnu::flatten]] static inline void sum_group(const NodeSums &line, const std::size_t first)
  {
    Floats sums[count];
    const auto add_neighbours = [&](const LineWeights<float> &part)
    {
      for (std::size_t n = 0; n < part.n_neighbours; ++n)
      {
        const Steps<float> *src = line.src + first * src_stride + part.neighbours[n].values;
        const float *weights = part.weights + first * weight_stride + part.neighbours[n].weight;
        unrolled<count>(
          [&](const std::size_t k)
          { sums[k] = sums[k] + Floats::of(src[k * src_stride]) * weights[k * weight_stride]; });
      }
    };

    // Only a relaxation or a residual has anything to do with time.
    constexpr bool has_time = dst_stride == 2 && src_stride == 2;
    const std::size_t at = first * dst_stride;
    unrolled<count>([&](const std::size_t k) { sums[k] = Floats::zero(); });
    if (has_time && line.timed.n_neighbours > 0)
    {
      add_neighbours(line.timed);
      unrolled<count>([&](const std::size_t k) { sums[k] = sums[k].after(*line.time); });
    }
    if (const Steps<float> *start = line.start; start != nullptr)
      unrolled<count>([&](const std::size_t k)
                      { sums[k] = sums[k] + Floats::of(start[at + k * dst_stride]); });
    add_neighbours(line.plain);
    if (has_time && line.scale != nullptr)
      unrolled<count>([&](const std::size_t k)
                      { sums[k] = sums[k] * line.scale[at + k * dst_stride]; });
    if (has_time && line.kinds != nullptr)
      unrolled<count>([&](const std::size_t k)
                      { sums[k] = sums[k].after(line.inverses[line.kinds[at + k * dst_stride]]); });
    Steps<float> *dst = line.dst + at;
    unrolled<count>([&](const std::size_t k) { sums[k].store(dst[k * dst_stride]); });
  }

  template <std::size_t... strides>
  static void sum_line(const NodeSums &line)
  {
    for_groups<nodes_per_sum>(0, line.n_nodes,
                              [&](const std::size_t first, auto count)
                              { sum_group<strides..., decltype(count)::value>(line, first); });
  }

  static void sum_nodes(const NodeSums &line)
  {
    [[maybe_unused]] const FlushToZero flush;
    constexpr void (*by_strides[])(const NodeSums &) = {sum_line<2, 2, 2>, sum_line<2, 1, 1>,
                                                        sum_line<1, 2, 1>, sum_line<1, 1, 1>};
    by_strides[static_cast<int>(line.strides)](line);
  }

  template <std::size_t count, typename Number>
  [[gnu::flatten]] static inline void update_group(const NodeUpdate &line,
                                                   const Steps<Number> *change,
                                                   const std::size_t first,
                                                   Doubles &squares)
  {
    Doubles own[count];
    Doubles sums[count];
    const auto add_product = [&](const LineWeights<double> &matrix)
    {
      for (std::size_t n = 0; n < matrix.n_neighbours; ++n)
      {
        const Steps<Number> *src = change + first + matrix.neighbours[n].values;
        const double *weights = matrix.weights + first + matrix.neighbours[n].weight;
        unrolled<count>([&](const std::size_t k)
                        { sums[k] = sums[k] + (widened(src[k]) - own[k]) * weights[k]; });
      }
    };

    unrolled<count>(
      [&](const std::size_t k)
      {
        own[k] = widened(change[first + k]);
        sums[k] = own[k] * line.mass.weights[first + k];
      });
    add_product(line.mass);
    unrolled<count>(
      [&](const std::size_t k)
      { sums[k] = sums[k].after(*line.time) + own[k] * line.stiffness.weights[first + k]; });
    add_product(line.stiffness);

    unrolled<count>(
      [&](const std::size_t k)
      {
        const std::size_t i = first + k;
        if constexpr (sizeof(Number) == sizeof(float))
          (Doubles::of(line.solution[i]) + own[k] * line.factor).store(line.solution[i]);
        const Doubles residual = Doubles::of(line.residual[i]) - sums[k] * line.factor;
        residual.store(line.residual[i]);
        const Doubles scaled = residual * line.unit;
        store_rounded(line.rounded[i], scaled);
        squares = squares + scaled * scaled;
      });
  }

  template <typename Number>
  static double update_line(NodeUpdate line, const Steps<Number> *change)
  {
    line.unit = 1 / line.unit;
    Doubles squares = Doubles::zero();
    for_groups<nodes_per_update>(
      0, line.n_nodes,
      [&](const std::size_t first, auto count)
      { update_group<decltype(count)::value>(line, change, first, squares); });
    return squares.total();
  }

  static double update_nodes(const NodeUpdate &line)
  {
    [[maybe_unused]] const FlushToZero flush;
    return line.change != nullptr ? update_line(line, line.change)
                                  : update_line(line, line.solution);
  }

  static void
  mix_steps(Steps<double> *values, const StepMatrix<double> &matrix, const std::size_t n)
  {
    for (std::size_t i = 0; i < n; ++i)
      Doubles::of(values[i]).after<false>(matrix).store(values[i]);
  }

  static double largest_step_quotient(const Steps<double> *values,
                                      const std::uint32_t *nodes,
                                      const double *y,
                                      const Steps<double> &rates,
                                      const double *z,
                                      const std::size_t n)
  {
    Vec largest = {};
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < block_steps; j += width)
      {
        const Vec quotient = load(values[nodes[i]].at + j) / (y[i] + load(rates.at + j) * z[i]);
        const Vec size = quotient > -quotient ? quotient : -quotient;
        largest = size > largest ? size : largest;
      }
    return largest_of(largest);
  }

  static double dot_nodes(const Steps<float> *x, const Steps<float> *y, const std::size_t n)
  {
    Doubles sums[2] = {Doubles::zero(), Doubles::zero()};
    for_groups<2>(0, n,
                  [&](const std::size_t first, auto count)
                  {
                    for (std::size_t k = 0; k < decltype(count)::value; ++k)
                      sums[k] = sums[k] + widened(x[first + k]) * widened(y[first + k]);
                  });
    return (sums[0] + sums[1]).total();
  }

  static void add_nodes(Steps<float> *dst,
                        const Steps<float> *x,
                        const float b,
                        const Steps<float> *y,
                        const std::size_t n)
  {
    [[maybe_unused]] const FlushToZero flush;
    for (std::size_t i = 0; i < n; ++i)
      (Floats::of(x[i]) + Floats::of(y[i]) * b).store(dst[i]);
  }
} // namespace fracdeal::kernels
