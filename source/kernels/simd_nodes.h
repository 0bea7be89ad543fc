#pragma once

// The kernels of node_kernels.h, as a part of simd_kernels.cc.

#include "kernels/node_kernels.h"
#include "kernels/simd_vector.h"

namespace fracdeal::kernels
{
  constexpr unsigned int float_width = width > 2 ? 8 : 4;

  namespace
  {
    using FloatVec = float __attribute__((vector_size(float_width * sizeof(float))));

    /// The steps of a node. GCC passes a vector that is wider than a register through memory, so
    /// this has parts.
    template <typename Number, typename Register>
    struct InRegisters
    {
      static constexpr unsigned int per_part = sizeof(Register) / sizeof(Number);
      static constexpr unsigned int n_parts = block_steps / per_part;

      template <typename F>
      [[gnu::always_inline]] static InRegisters by_parts(const F &f)
      {
        InRegisters result;
#pragma GCC unroll 4
        for (unsigned int p = 0; p < n_parts; ++p)
          result.parts[p] = f(p);
        return result;
      }

      /// It is -0, since only that lets the compiler drop an addition.
      static InRegisters nothing()
      {
        return by_parts([](unsigned int) { return -Register{}; });
      }

      static InRegisters of(const Steps<Number> &steps)
      {
        return by_parts(
          [&](const std::size_t p)
          {
            Register part;
            __builtin_memcpy(&part, steps.at + p * per_part, sizeof(part));
            return part;
          });
      }

      void store(Steps<Number> &steps) const
      {
#pragma GCC unroll 4
        for (std::size_t p = 0; p < n_parts; ++p)
          __builtin_memcpy(steps.at + p * per_part, &parts[p], sizeof(Register));
      }

      InRegisters operator+(const InRegisters &other) const
      {
        return by_parts([&](const unsigned int p) { return parts[p] + other.parts[p]; });
      }

      InRegisters operator-(const InRegisters &other) const
      {
        return by_parts([&](const unsigned int p) { return parts[p] - other.parts[p]; });
      }

      InRegisters operator*(const InRegisters &other) const
      {
        return by_parts([&](const unsigned int p) { return parts[p] * other.parts[p]; });
      }

      InRegisters operator*(const Number factor) const
      {
        return by_parts([&](const unsigned int p) { return parts[p] * factor; });
      }

      static InRegisters product(const StepMatrix<Number> &matrix, const Steps<Number> &x)
      {
        InRegisters sum = nothing();
#pragma GCC unroll 8
        for (unsigned int j = 0; j < block_steps; ++j)
        {
          const InRegisters column = of(matrix.columns[j]);
#pragma GCC unroll 4
          for (unsigned int p = 0; p < n_parts; ++p)
            sum.parts[p] += column.parts[p] * x.at[j];
        }
        return sum;
      }

      double total() const
      {
        double sum = 0;
        for (unsigned int j = 0; j < block_steps; ++j)
          sum += parts[j / per_part][j % per_part];
        return sum;
      }

      Register parts[n_parts];
    };

    using Floats = InRegisters<float, FloatVec>;
    using Doubles = InRegisters<double, Vec>;

    inline Floats product(const StepMatrix<float> &matrix, const Floats &x)
    {
#if defined(__AVX2__)
      // Moving a value within half a register is quick, so each half first fills a register.
      const auto column = [&](const unsigned int j)
      { return Floats::of(matrix.columns[j]).parts[0]; };
      const __m256 early = _mm256_permute2f128_ps(x.parts[0], x.parts[0], 0x00);
      const __m256 late = _mm256_permute2f128_ps(x.parts[0], x.parts[0], 0x11);
      return {
        {column(0) * _mm256_permute_ps(early, 0x00) + column(1) * _mm256_permute_ps(early, 0x55) +
         column(2) * _mm256_permute_ps(early, 0xaa) + column(3) * _mm256_permute_ps(early, 0xff) +
         (column(4) * _mm256_permute_ps(late, 0x00) + column(5) * _mm256_permute_ps(late, 0x55) +
          column(6) * _mm256_permute_ps(late, 0xaa) + column(7) * _mm256_permute_ps(late, 0xff))}};
#else
      Steps<float> values;
      x.store(values);
      return Floats::product(matrix, values);
#endif
    }

    /// As many floats as a register has doubles.
    using HalfVec = float __attribute__((vector_size(width * sizeof(float))));

    inline Doubles widened(const Steps<double> &steps)
    {
      return Doubles::of(steps);
    }

    inline Doubles widened(const Steps<float> &steps)
    {
      return Doubles::by_parts(
        [&](const std::size_t p) -> Vec
        {
#if defined(__AVX2__) && !defined(__AVX512F__)
          // GCC 12 converts the two halves apart.
          return _mm256_cvtps_pd(_mm_load_ps(steps.at + p * width));
#else
          HalfVec part;
          __builtin_memcpy(&part, steps.at + p * width, sizeof(part));
          return __builtin_convertvector(part, Vec);
#endif
        });
    }

    inline void store_rounded(Steps<float> &steps, const Doubles &values)
    {
#pragma GCC unroll 4
      for (std::size_t p = 0; p < Doubles::n_parts; ++p)
      {
        const HalfVec part = __builtin_convertvector(values.parts[p], HalfVec);
        __builtin_memcpy(steps.at + p * width, &part, sizeof(part));
      }
    }
  } // namespace

  /// Nodes that are treated together. Their sums do not wait for each other, and share the look-up
  /// of each neighbour.
  constexpr std::size_t nodes_per_sum = 8 / Floats::n_parts;
  constexpr std::size_t nodes_per_update = width == 2 ? 1 : width == 4 ? 3 : 4;

  /// How far ahead the largest arrays are fetched.
  constexpr std::size_t nodes_ahead = 32;

  /// sums += the weighted neighbours of a group of nodes.
  template <std::size_t src_stride, std::size_t weight_stride, std::size_t count>
  static inline void add_neighbours(Floats (&sums)[count],
                                    const Steps<float> *src,
                                    const float *weights,
                                    const Neighbours list)
  {
    for (const Neighbour *n = list.first; n != list.first + list.count; ++n)
      unrolled<count>(
        [&, values = src + n->values, entries = weights + n->weight](const std::size_t k)
        { sums[k] = sums[k] + Floats::of(values[k * src_stride]) * entries[k * weight_stride]; });
  }

  template <std::size_t dst_stride, std::size_t src_stride, std::size_t weight_stride>
  [[gnu::flatten]] static void
  sum_lines(const NodeSums &given, const NodeLine *lines, const std::size_t n_lines)
  {
    // The compiler can see that no store changes this copy.
    const NodeSums all = given;

    // Only a relaxation or a residual has a scale, or anything to do with time.
    constexpr bool has_time = dst_stride == 2 && src_stride == 2;
    for (std::size_t l = 0; l < n_lines; ++l)
      for_groups<nodes_per_sum>(
        0, lines[l].n_nodes,
        [&, line = lines[l], plain = all.plain.lists[lines[l].list]](const std::size_t first,
                                                                     auto group)
        {
          constexpr std::size_t count = decltype(group)::value;
          const std::size_t at = line.dst + first * dst_stride;
          const Steps<float> *src = all.src + line.src + first * src_stride;
          Floats sums[count];
          const auto each = [&](const auto &f) {
            unrolled<count>([&](const std::size_t k)
                            { sums[k] = f(sums[k], at + k * dst_stride); });
          };

          if (has_time && all.timed.values != nullptr)
          {
            each([](const Floats &, std::size_t) { return Floats::nothing(); });
            add_neighbours<src_stride, weight_stride>(
              sums, src, all.timed.values + line.timed + first * weight_stride,
              all.timed.lists[line.list]);
            if (all.time_kinds != nullptr)
              each([&](const Floats &sum, const std::size_t i)
                   { return product(all.time[all.time_kinds[i]], sum); });
            else
              each([&](const Floats &sum, std::size_t) { return product(*all.time, sum); });
            if (all.start != nullptr)
              each([&](const Floats &sum, const std::size_t i)
                   { return sum + Floats::of(all.start[i]); });
          }
          else if (all.start != nullptr)
            each([&](const Floats &, const std::size_t i) { return Floats::of(all.start[i]); });
          else
            each([](const Floats &, std::size_t) { return Floats::nothing(); });
          add_neighbours<src_stride, weight_stride>(
            sums, src, all.plain.values + line.plain + first * weight_stride, plain);
          if (has_time && all.scale != nullptr)
            each([&](const Floats &sum, const std::size_t i) { return sum * all.scale[i]; });
          if (has_time && all.kinds != nullptr)
            each([&](const Floats &sum, const std::size_t i)
                 { return product(all.inverses[all.kinds[i]], sum); });
          unrolled<count>([&](const std::size_t k)
                          { sums[k].store(all.dst[at + k * dst_stride]); });
        });
  }

  static void sum_nodes(const NodeSums &sums, const NodeLine *lines, const std::size_t n_lines)
  {
    constexpr decltype(&sum_nodes) by_strides[] = {sum_lines<2, 2, 2>, sum_lines<2, 1, 1>,
                                                   sum_lines<1, 2, 1>, sum_lines<1, 1, 1>};
    by_strides[static_cast<int>(sums.strides)](sums, lines, n_lines);
  }

  /// For a group of nodes, sets sums[a] to the products of matrices[a] with x. The matrices must
  /// have the same neighbours, whose differences they share.
  template <std::size_t n_matrices, std::size_t count, typename Number>
  [[gnu::always_inline]] static inline void multiply(Doubles (&sums)[n_matrices][count],
                                                     const NodeUpdate::Matrix *matrices,
                                                     const Steps<Number> *x,
                                                     const std::size_t first)
  {
    Doubles own[count];
    unrolled<count>(
      [&](const std::size_t k)
      {
        own[k] = widened(x[first + k]);
        unrolled<n_matrices>([&](const std::size_t a)
                             { sums[a][k] = own[k] * matrices[a].weights[first + k]; });
      });
    const auto [list, length] = matrices[0].neighbours;
    for (const Neighbour *n = list; n != list + length; ++n)
      unrolled<count>(
        [&, src = x + first + n->values,
         at = static_cast<std::ptrdiff_t>(first) + n->weight](const std::size_t k)
        {
          const Doubles difference = widened(src[k]) - own[k];
          unrolled<n_matrices>(
            [&](const std::size_t a)
            { sums[a][k] = sums[a][k] + difference * (matrices[a].weights + at)[k]; });
        });
  }

  /// An update takes so many nodes of a line at a time.
  constexpr std::size_t nodes_per_part = 24;

  /// dst = time M x for the nodes [begin, end), counted from `begin`. With two matrices it adds K
  /// x. The product with `time` has a loop of its own, which leaves it the registers.
  template <std::size_t n_matrices, typename Number>
  [[gnu::flatten, gnu::noinline]] static void time_derivative(Steps<double> *dst,
                                                              const NodeUpdate &line,
                                                              const Steps<Number> *x,
                                                              const std::size_t begin,
                                                              const std::size_t end)
  {
    const NodeUpdate::Matrix matrices[] = {line.mass, line.stiffness};
    Steps<double> diffusion[nodes_per_part];
    Steps<double> *const products[] = {dst, diffusion};
    for_groups<(nodes_per_update + n_matrices - 1) / n_matrices>(
      begin, end,
      [&](const std::size_t first, auto group)
      {
        constexpr std::size_t count = decltype(group)::value;
        Doubles sums[n_matrices][count];
        multiply(sums, matrices, x, first);
        unrolled<n_matrices>(
          [&](const std::size_t a)
          {
            unrolled<count>([&](const std::size_t k)
                            { sums[a][k].store(products[a][first - begin + k]); });
          });
      });
    const auto finish = [&](const auto &time_at)
    {
      for (std::size_t i = 0; i < end - begin; ++i)
      {
        Doubles sum = Doubles::product(time_at(i), dst[i]);
        if constexpr (n_matrices == 2)
          sum = sum + Doubles::of(diffusion[i]);
        sum.store(dst[i]);
      }
    };
    if (line.time_kinds != nullptr)
      return finish([&](const std::size_t i) -> const StepMatrix<double> &
                    { return line.time[line.time_kinds[begin + i]]; });
    const StepMatrix<double> time = *line.time;
    finish([&](std::size_t) -> const StepMatrix<double> & { return time; });
  }

  /// `together` promises that K has the neighbours of M.
  template <bool together, typename Number>
  [[gnu::flatten]] static double update_line(const NodeUpdate &given, const Steps<Number> *x)
  {
    const NodeUpdate line = given;
    const double inverse_unit = 1 / line.unit;
    Doubles squares = Doubles::nothing();
    for (std::size_t begin = 0; begin < line.n_nodes; begin += nodes_per_part)
    {
      const std::size_t end =
        begin + nodes_per_part < line.n_nodes ? begin + nodes_per_part : line.n_nodes;
      Steps<double> derivative[nodes_per_part];
      time_derivative<together ? 2 : 1>(derivative, given, x, begin, end);
      for_groups<nodes_per_update>(
        begin, end,
        [&](const std::size_t first, auto group)
        {
          constexpr std::size_t count = decltype(group)::value;
          Doubles diffusion[1][count];
          unrolled<count>(
            [&](const std::size_t k)
            {
              diffusion[0][k] = Doubles::nothing();
              __builtin_prefetch(line.residual + first + k + nodes_ahead, 1);
              __builtin_prefetch(line.solution + first + k + nodes_ahead, 1);
            });
          if constexpr (!together)
            multiply(diffusion, &line.stiffness, x, first);
          unrolled<count>(
            [&](const std::size_t k)
            {
              if constexpr (sizeof(Number) == sizeof(float))
                (Doubles::of(line.solution[first + k]) + widened(x[first + k]) * line.factor)
                  .store(line.solution[first + k]);
              const Doubles product = Doubles::of(derivative[first - begin + k]) + diffusion[0][k];
              const Doubles residual =
                Doubles::of(line.residual[first + k]) - product * line.factor;
              residual.store(line.residual[first + k]);
              const Doubles scaled = residual * inverse_unit;
              store_rounded(line.rounded[first + k], scaled);
              squares = squares + scaled * scaled;
            });
        });
    }
    return squares.total();
  }

  static double update_nodes(const NodeUpdate &line)
  {
    const auto update = [&](const auto *x)
    {
      return line.mass.neighbours.count == line.stiffness.neighbours.count
               ? update_line<true>(line, x)
               : update_line<false>(line, x);
    };
    return line.change != nullptr ? update(line.change) : update(line.solution);
  }

  static void
  mix_steps(Steps<double> *values, const StepMatrix<double> &matrix, const std::size_t n)
  {
    for (std::size_t i = 0; i < n; ++i)
      Doubles::product(matrix, values[i]).store(values[i]);
  }

  static void substitute_steps(const SparseTriangle &triangle, Steps<double> *x)
  {
    const auto [n, first, counts, indices, values, is_lower, is_by_rows] = triangle;
    for (std::size_t k = 0; k < n; ++k)
    {
      const std::size_t j = is_lower ? k : n - 1 - k;
      const bool starts_with_diagonal = is_lower != is_by_rows;
      int begin = first[j] + (starts_with_diagonal ? 1 : 0);
      const int end = begin + counts[j] - 1;
      const double inverse = 1 / values[starts_with_diagonal ? first[j] : end];
      Doubles own = Doubles::of(x[j]);

      // Two sums do not wait for each other.
      Doubles other = Doubles::nothing();
      for (; is_by_rows && begin + 1 < end; begin += 2)
      {
        own = own - Doubles::of(x[indices[begin]]) * values[begin];
        other = other - Doubles::of(x[indices[begin + 1]]) * values[begin + 1];
      }
      if (is_by_rows && begin < end)
        own = own - Doubles::of(x[indices[begin]]) * values[begin];
      own = (own + other) * inverse;
      own.store(x[j]);
      for (; !is_by_rows && begin < end; ++begin)
        (Doubles::of(x[indices[begin]]) - own * values[begin]).store(x[indices[begin]]);
    }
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
    Doubles sums[2] = {Doubles::nothing(), Doubles::nothing()};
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
    for (std::size_t i = 0; i < n; ++i)
      (Floats::of(x[i]) + Floats::of(y[i]) * b).store(dst[i]);
  }
} // namespace fracdeal::kernels
