#pragma once

// Products and solves in time, as a part of simd_kernels.cc.

#include "kernels/simd_kernels.h"
#include "kernels/simd_vector.h"

namespace fracdeal::kernels
{
  /// What earlier blocks contribute to this one. `state` holds the previous block's values,
  /// then the history.
  static inline void add_past(Vec (&past)[block_steps], const TimeBlock &block, double *state)
  {
    double *history = state + std::size_t{block_steps} * width;
    const auto add = [&](const double *weights, const Vec value)
    { unrolled<block_steps>([&](const std::size_t i) { past[i] += weights[i] * value; }); };
    for (std::size_t q = 0; q < block.n_terms; ++q)
      add(block.terms[q].out, load(history + q * width));
    for (std::size_t j = 0; j < block_steps; ++j)
      add(block.previous[j], load(state + j * width));
  }

  /// Takes the previous block into the history. One loop for both would not fit 16 registers.
  static inline void advance_history(const TimeBlock &block, double *state)
  {
    Vec p[block_steps];
    unrolled<block_steps>([&](const std::size_t j) { p[j] = load(state + j * width); });
    double *history = state + std::size_t{block_steps} * width;
    for_groups<4>(
      0, block.n_terms,
      [&, terms = block.terms](const std::size_t first, auto group)
      {
        constexpr std::size_t count = decltype(group)::value;
        Vec change[count];
        unrolled<count>([&](const std::size_t k) { change[k] = terms[first + k].in[0] * p[0]; });
        unrolled<block_steps - 1>(
          [&](const std::size_t j)
          {
            unrolled<count>([&](const std::size_t k)
                            { change[k] += terms[first + k].in[j + 1] * p[j + 1]; });
          });
        unrolled<count>(
          [&](const std::size_t k)
          {
            const Vec s = load(history + (first + k) * width);
            store(history + (first + k) * width, s + (change[k] - terms[first + k].loss * s));
          });
      });
  }

  /// One block of `n_steps` steps for `n` columns from `column` on; `first` is the offset of
  /// the block's first row. `whole` promises a full block and a full register.
  template <bool solve, bool whole>
  static inline void sweep_block(const TimeBlock &block,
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
    {
      add_past(past, block, state);
      advance_history(block, state);
    }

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
  [[gnu::flatten]] static void
  sweep_blocks(const TimeBlocks &matrix, const Columns &c, double *state)
  {
    const std::size_t per_column = block_steps + matrix.max_terms;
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

  /// u = (shift + Q U Q')^-1 u, for the first `size` rows.
  static inline void
  solve_full(Vec (&u)[block_steps], const SchurForm &form, const Vec shift, const std::size_t size)
  {
    Vec y[block_steps];
    set_zero(y);
    unrolled<block_steps>(
      [&](const std::size_t j)
      { unrolled<block_steps>([&](const std::size_t i) { y[i] += form.rotation[j][i] * u[j]; }); });

    const auto &t = form.triangle;
#pragma GCC unroll 8
    for (std::size_t k = 0; k < block_steps; ++k)
    {
      const std::size_t j = block_steps - 1 - k;
      if (j >= size)
        continue;

      // Cramer's rule solves both rows of a pair.
      if (j > 0 && t[j][j - 1] != 0)
      {
        const Vec a = shift + t[j - 1][j - 1];
        const Vec d = shift + t[j][j];
        const Vec inverse = 1. / (a * d - t[j - 1][j] * t[j][j - 1]);
        const Vec first = (d * y[j - 1] - t[j - 1][j] * y[j]) * inverse;
        y[j] = (a * y[j] - t[j][j - 1] * y[j - 1]) * inverse;
        y[j - 1] = first;
        for (std::size_t i = 0; i + 1 < j; ++i)
          y[i] -= t[i][j] * y[j];
        continue;
      }
      if (j + 1 == block_steps || t[j + 1][j] == 0)
        y[j] /= shift + t[j][j];
      for (std::size_t i = 0; i < j; ++i)
        y[i] -= t[i][j] * y[j];
    }

    set_zero(u);
    unrolled<block_steps>(
      [&](const std::size_t i)
      { unrolled<block_steps>([&](const std::size_t j) { u[j] += form.rotation[j][i] * y[i]; }); });
  }

  /// As sweep_blocks(), for full blocks.
  [[gnu::flatten]] static void
  sweep_full_blocks(const TimeBlocks &matrix, const Columns &c, double *state)
  {
    const std::size_t size = matrix.block_size;
    const std::size_t per_column = block_steps + matrix.max_terms;
    const bool has_history = matrix.n_steps > size;
    for (std::size_t b = 0; b * size < matrix.n_steps; ++b)
      for (std::size_t column = 0; column < c.n_columns; column += width)
      {
        const TimeBlock &block = matrix.blocks[b];
        const std::size_t n = c.n_columns - column;
        const auto at = [&](const std::size_t j)
        {
          return static_cast<std::ptrdiff_t>(b * size + j) * c.stride +
                 static_cast<std::ptrdiff_t>(column);
        };
        Vec past[block_steps];
        set_zero(past);
        if (b > 0)
        {
          add_past(past, block, state + column * per_column);
          advance_history(block, state + column * per_column);
        }

        Vec u[block_steps];
        unrolled<block_steps>([&](const std::size_t j)
                              { u[j] = j < size ? load(c.src + at(j), n) : Vec{}; });
        if (c.shift != nullptr)
        {
          unrolled<block_steps>([&](const std::size_t j) { u[j] -= past[j]; });
          solve_full(u, matrix.forms[b], load(c.shift + column, n), size);
        }
        else
          unrolled<block_steps>(
            [&](const std::size_t j) {
              unrolled<block_steps>([&](const std::size_t i)
                                    { past[i] += block.current[j][i] * u[j]; });
            });

        const Vec scale = c.scale != nullptr ? load(c.scale + column, n) : Vec{} + 1.;
        unrolled<block_steps>(
          [&](const std::size_t j)
          {
            if (has_history)
              store(state + column * per_column + j * width, u[j]);
            if (j < size)
              store(c.dst + at(j),
                    scale * (c.shift != nullptr ? u[j] : past[j]) +
                      (c.add != nullptr ? load(c.add + at(j), n) : Vec{}),
                    n);
          });
      }
  }

  static void sweep(const TimeBlocks &matrix, const Columns &columns, double *state)
  {
    const std::size_t padded = (columns.n_columns + width - 1) / width * width;
    if (matrix.n_steps > matrix.block_size)
      __builtin_memset(state, 0, padded * (block_steps + matrix.max_terms) * sizeof(double));
    if (matrix.forms != nullptr)
      sweep_full_blocks(matrix, columns, state);
    else if (columns.shift != nullptr)
      sweep_blocks<true>(matrix, columns, state);
    else
      sweep_blocks<false>(matrix, columns, state);
  }

  [[gnu::flatten]] static void advance(const TimeBlock &block,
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
      advance_history(block, mine);
    }
  }
} // namespace fracdeal::kernels
