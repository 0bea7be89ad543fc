// Compiled once per instruction set, with FRACDEAL_VARIANT naming the result. It must not use
// inline functions of the standard library, whose copies the linker would share among the sets.

#include "kernels/simd_kernels.h"
#include "kernels/simd_entrywise.h"
#include "kernels/simd_vector.h"

namespace fracdeal::kernels
{
  namespace
  {
    /// Entries ahead in a row. A sweep reads more rows at once than the hardware follows.
    constexpr std::ptrdiff_t prefetch_distance = 48;

    /// With an initialiser, GCC would clear the array in memory and load it from there.
    template <unsigned int n>
    inline void set_zero(Vec (&values)[n])
    {
#pragma GCC unroll 8
      for (Vec &value : values)
        value = Vec{};
    }

    void load_rows(double *work, double *const *lines, const std::size_t n)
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

    void store_rows(const double *work, double *const *lines, const std::size_t n)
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

    void load_columns(double *work,
                      const double *data,
                      const std::size_t stride,
                      const std::size_t n,
                      const unsigned int count)
    {
      for (std::size_t j = 0; j < n; ++j, work += lanes, data += stride)
        for (unsigned int l = 0; l < lanes; l += width)
          store(work + l, l < count ? load(data + l, count - l) : Vec{});
    }

    void store_columns(const double *work,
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
    void butterflies(double *work, const Butterfly *list, const std::size_t n)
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

    void fold(double *work, const Fold &run)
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

    void dense(double *out, const double *in, const double *panels, const std::size_t n)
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

    /// What earlier blocks contribute to this one. `state` holds the previous block's values,
    /// then the history, which is advanced.
    inline void add_past(Vec (&past)[block_steps], const TimeBlock &block, double *state)
    {
      Vec p[block_steps];
      for (std::size_t j = 0; j < block_steps; ++j)
        p[j] = load(state + j * width);

      double *history = state + std::size_t{block_steps} * width;
      const TimeBlock::Term *const end = block.terms + block.n_terms;
      for (const TimeBlock::Term *term = block.terms; term != end; ++term, history += width)
      {
        const Vec s = load(history);
        Vec change[2] = {-term->loss * s, Vec{}};
        for (unsigned int i = 0; i < block_steps; ++i)
        {
          past[i] += term->out[i] * s;
          change[i % 2] += term->in[i] * p[i];
        }
        store(history, s + (change[0] + change[1]));
      }

      for (unsigned int j = 0; j < block_steps; ++j)
        for (unsigned int i = 0; i < block_steps; ++i)
          past[i] += block.previous[j][i] * p[j];
    }

    /// One block of `n_steps` steps for `n` columns from `column` on; `first` is the offset of
    /// the block's first row. `whole` promises a full block and a full register.
    template <bool solve, bool whole>
    inline void sweep_block(const TimeBlock &block,
                            const Columns c,
                            const std::ptrdiff_t first,
                            const std::size_t column,
                            const std::size_t n_steps,
                            const bool has_past,
                            double *state)
    {
      const std::size_t n = whole ? width : c.n_columns - column;
      Vec past[block_steps];
      set_zero(past);
      if (has_past)
        add_past(past, block, state);

      const Vec shift = solve ? load(c.shift + column, n) : Vec{};
      const Vec scale = c.scale != nullptr ? load(c.scale + column, n) : Vec{} + 1.;
      std::ptrdiff_t at = first + static_cast<std::ptrdiff_t>(column);
#pragma GCC unroll 8
      for (std::size_t j = 0; j < block_steps; ++j, at += c.stride)
        if (whole || j < n_steps)
        {
          __builtin_prefetch(c.src + at + prefetch_distance);
          Vec u = load(c.src + at, n);
          if (solve)
            u = (u - past[j]) * (1. / (shift + block.current[j][j]));
          store(state + j * width, u);
          for (std::size_t i = solve ? j + 1 : j; i < block_steps; ++i)
            past[i] += block.current[j][i] * u;

          Vec result = scale * (solve ? u : past[j]);
          if (c.add != nullptr)
          {
            __builtin_prefetch(c.add + at + prefetch_distance);
            result += load(c.add + at, n);
          }
          store(c.dst + at, result, n);
        }
    }

    template <bool solve>
    void sweep_blocks(const TimeBlocks &matrix, const Columns &c, double *state)
    {
      const std::size_t per_column = block_steps + matrix.max_terms;
      if (matrix.n_steps > block_steps)
        __builtin_memset(state, 0,
                         (c.n_columns + width - 1) / width * width * per_column * sizeof(double));

      const TimeBlock *block = matrix.blocks;
      for (std::size_t step = 0; step < matrix.n_steps;
           step += block_steps, block += matrix.increment)
      {
        const std::size_t left = matrix.n_steps - step;
        const std::ptrdiff_t first = static_cast<std::ptrdiff_t>(step) * c.stride;
        for (std::size_t column = 0; column < c.n_columns; column += width)
          if (left >= block_steps && column + width <= c.n_columns)
            sweep_block<solve, true>(*block, c, first, column, left, step > 0,
                                     state + column * per_column);
          else
            sweep_block<solve, false>(*block, c, first, column, left, step > 0,
                                      state + column * per_column);
      }
    }

    void sweep(const TimeBlocks &matrix, const Columns &columns, double *state)
    {
      if (columns.shift != nullptr)
        sweep_blocks<true>(matrix, columns, state);
      else
        sweep_blocks<false>(matrix, columns, state);
    }

    void advance(const TimeBlock &block,
                 const unsigned int max_terms,
                 double *table,
                 const std::size_t stride,
                 const std::size_t n_columns,
                 double *state)
    {
      for (std::size_t column = 0; column < n_columns; column += width)
      {
        double *mine = state + column * (block_steps + max_terms);
        for (std::size_t j = 0; j < block_steps; ++j)
          store(mine + j * width, load(table + j * stride + column, n_columns - column));
        Vec past[block_steps];
        set_zero(past);
        add_past(past, block, mine);
        for (std::size_t j = 0; j < block_steps; ++j)
          store(table + j * stride + column, past[j], n_columns - column);
      }
    }

    template <unsigned int count>
    void stencil_rows(const Diagonals matrix,
                      double *dst,
                      const std::size_t dst_stride,
                      const double *src,
                      const std::size_t src_stride,
                      const std::size_t begin,
                      const std::size_t end)
    {
      const auto row = [=](const std::size_t i, const auto &put)
      {
        const double *values = matrix.values + i / lanes * matrix.n_diagonals * lanes + i % lanes;
        Vec total[count];
        set_zero(total);
        for (std::size_t d = 0; d < matrix.n_diagonals; ++d)
        {
          const Vec value = load(values + d * lanes);
          __builtin_prefetch(values + d * lanes + 8 * prefetch_distance);
          for (unsigned int k = 0; k < count; ++k)
            total[k] += value * load(src + k * src_stride + i + matrix.offsets[d]);
        }
#pragma GCC unroll 4
        for (unsigned int k = 0; k < count; ++k)
        {
          __builtin_prefetch(src + k * src_stride + i + matrix.offsets[matrix.n_diagonals - 1] +
                             2 * prefetch_distance);
          __builtin_prefetch(dst + k * dst_stride + i + 2 * prefetch_distance, 1);
          put(dst + k * dst_stride + i, total[k]);
        }
      };
      for (std::size_t i = begin / width * width; i < end; i += width)
        if (i >= begin && i + width <= end)
          row(i, [](double *place, const Vec total) { store(place, total); });
        else
          row(i,
              [=](double *place, const Vec total)
              {
                for (std::size_t j = 0; j < width; ++j)
                  if (i + j >= begin && i + j < end)
                    place[j] = total[j];
              });
    }

    void stencil(const Diagonals &matrix,
                 double *dst,
                 const std::size_t dst_stride,
                 const double *src,
                 const std::size_t src_stride,
                 const unsigned int count,
                 const std::size_t begin,
                 const std::size_t end)
    {
      constexpr decltype(&stencil_rows<1>) by_count[stencil_batch] = {
        stencil_rows<1>, stencil_rows<2>, stencil_rows<3>, stencil_rows<4>};
      by_count[count - 1](matrix, dst, dst_stride, src, src_stride, begin, end);
    }

    template <unsigned int count>
    void stencil_line_rows(const StencilLine line,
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
          return load(own + d * lanes) +
                 line.weight * load(line.other.values + in_other + d * lanes);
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

    void stencil_line(const StencilLine &line,
                      double *dst,
                      const std::size_t dst_stride,
                      const double *src,
                      const std::size_t src_stride,
                      const unsigned int count,
                      const std::size_t begin,
                      const std::size_t end)
    {
      constexpr decltype(&stencil_line_rows<1>) by_count[stencil_batch] = {
        stencil_line_rows<1>, stencil_line_rows<2>, stencil_line_rows<3>, stencil_line_rows<4>};
      by_count[count - 1](line, dst, dst_stride, src, src_stride, begin, end);
    }

    /// Calls f(i, entries left, k) for each register of n entries, with k cycling through four
    /// values so that sums can be kept apart. The count is a constant for all but the last few.
    template <typename F>
    inline void for_registers(const std::size_t n, const F &f)
    {
      constexpr std::size_t group = std::size_t{4} * width;
      std::size_t i = 0;
      for (; i + group <= n; i += group)
        for (std::size_t k = 0; k < 4; ++k)
          f(i + k * width, width, k);
      for (; i < n; i += width)
        f(i, n - i, 0);
    }

    void combine(double *dst,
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

    void
    multiply(double *dst, const double *x, const double *y, const double *add, const std::size_t n)
    {
      for_registers(n,
                    [=](std::size_t i, std::size_t m, std::size_t)
                    {
                      const Vec base = add != nullptr ? load(add + i, m) : Vec{};
                      store(dst + i, base + load(x + i, m) * load(y + i, m), m);
                    });
    }

    double dot(const double *x, const double *y, const std::size_t n)
    {
      Vec total[4] = {};
      for_registers(n, [&](std::size_t i, std::size_t m, std::size_t k)
                    { total[k] += load(x + i, m) * load(y + i, m); });
      return sum((total[0] + total[1]) + (total[2] + total[3]));
    }

    double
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

    void widen(double *bounds, const double *x, const std::size_t n)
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

    double largest_quotient(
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
      double result = 0;
      for (unsigned int l = 0; l < width; ++l)
        result = largest[l] > result ? largest[l] : result;
      return result;
    }

    bool all_within(const double *x, const double least, const double largest, const std::size_t n)
    {
      Vec n_outside = {};
      for (std::size_t i = 0; i < n; i += i + width <= n ? width : 1)
      {
        const Vec values = i + width <= n ? load(x + i) : Vec{} + x[i];
        n_outside += (values >= least) & (values <= largest) ? Vec{} : Vec{} + 1;
      }
      return sum(n_outside) == 0;
    }
  } // namespace

  extern const SimdKernels FRACDEAL_VARIANT;
  const SimdKernels FRACDEAL_VARIANT = {FRACDEAL_VARIANT_NAME,
                                        width,
                                        load_rows,
                                        store_rows,
                                        load_columns,
                                        store_columns,
                                        butterflies<false>,
                                        butterflies<true>,
                                        fold,
                                        dense,
                                        sweep,
                                        advance,
                                        stencil,
                                        stencil_line,
                                        combine,
                                        multiply,
                                        dot,
                                        add_and_dot,
                                        widen,
                                        largest_quotient,
                                        all_within,
                                        entrywise};
} // namespace fracdeal::kernels
