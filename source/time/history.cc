#include "time/history.h"

#include "base/parallel.h"

#include <algorithm>

namespace fracdeal::internal
{
  using kernels::block_steps;
  using kernels::simd;

  History::History(const TimeMatrix &matrix, const std::size_t n_columns)
    : matrix(matrix)
    , blocks(matrix.blocks(false))
    , n_columns(n_columns)
    , stride(round_up(n_columns, kernels::lanes))
    , n_rows(blocks != nullptr ? std::min<std::size_t>(block_steps, matrix.n_steps())
                               : matrix.n_steps())
    , table(n_rows * stride)
    , state(n_rows < matrix.n_steps() ? (block_steps + blocks->view().max_terms) * stride : 0)
    , first_step(matrix.weights.correction.empty() ? 0 : stride)
  {
    std::fill_n(state.data(), state.size(), 0.);
  }

  void History::past(const std::size_t step, double *dst, const Range columns)
  {
    const std::size_t n = columns.size();
    dst += columns.begin;
    const auto add = [&](const double factor, const double *values)
    { simd().combine(dst, 1, dst, factor, values + columns.begin, n); };
    if (blocks == nullptr || step == 0)
    {
      std::fill_n(dst, n, 0.);
      for (unsigned int k = 0; k < step; ++k)
        add(matrix.entry(static_cast<unsigned int>(step), k), row(k));
      return;
    }

    // The table holds this block's values up to the last step, and what earlier blocks add to the
    // steps that are yet to come.
    const kernels::TimeBlocks form = blocks->view();
    const kernels::TimeBlock &block = form.blocks[step / block_steps * form.increment];
    const std::size_t i = step % block_steps;
    if (i == 0)
      simd().advance(block, form.max_terms, table.data() + columns.begin, stride, n,
                     state.data() + columns.begin * (block_steps + form.max_terms));
    if (step < block_steps)
      std::fill_n(dst, n, 0.);
    else
      std::copy_n(row(i) + columns.begin, n, dst);
    for (std::size_t j = 0; j < i; ++j)
      add(block.current[j][i], row(j));
    if (step < matrix.weights.correction.size())
      add(matrix.weights.correction[step], first_step.data());
  }

  void History::record(const std::size_t step, const double *values, const Range columns)
  {
    std::copy_n(values + columns.begin, columns.size(), row(step) + columns.begin);
    if (step == 0 && first_step.size() > 0)
      std::copy_n(values + columns.begin, columns.size(), first_step.data() + columns.begin);
  }

  void History::derivative(const std::size_t step, double *dst, const double *values)
  {
    const auto n = static_cast<unsigned int>(step);
    const double diagonal = matrix.entry(n, n);
    for_chunks(n_columns, 4 * columns_per_task,
               [&](const std::size_t begin, const std::size_t end)
               {
                 past(step, dst, {begin, end});
                 simd().combine(dst + begin, 1, dst + begin, diagonal, values + begin, end - begin);
                 record(step, values, {begin, end});
               });
  }
} // namespace fracdeal::internal
