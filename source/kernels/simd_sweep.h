#pragma once

// Products and solves in time, as a part of simd_kernels.cc.

#include "kernels/simd_kernels.h"
#include "kernels/simd_vector.h"

namespace fracdeal::kernels
{
  /// What earlier blocks contribute to this one. `state` holds the previous block's values,
  /// then the history, which is advanced.
  static inline void add_past(Vec (&past)[block_steps], const TimeBlock &block, double *state)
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
  static void sweep_blocks(const TimeBlocks &matrix, const Columns &c, double *state)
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

  static void sweep(const TimeBlocks &matrix, const Columns &columns, double *state)
  {
    if (columns.shift != nullptr)
      sweep_blocks<true>(matrix, columns, state);
    else
      sweep_blocks<false>(matrix, columns, state);
  }

  static void advance(const TimeBlock &block,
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

} // namespace fracdeal::kernels
