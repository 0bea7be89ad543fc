#include "time/history.h"

#include "base/parallel.h"
#include "base/require.h"

#include <algorithm>

namespace fracdeal::internal
{
  using kernels::block_steps;
  using kernels::simd;

  History::History(const TimeMatrix &matrix, const std::size_t n_columns)
    : matrix(matrix)
    , blocks(matrix.blocks(false))
    , block_size(matrix.block_size())
    , n_columns(n_columns)
    , row_stride(round_up(n_columns, kernels::lanes))
    , n_rows(blocks != nullptr ? std::min(block_size, matrix.n_steps()) : matrix.n_steps())
    , table(Array<double>::zeros((n_rows < matrix.n_steps() ? block_steps : n_rows) * row_stride))
    , state(Array<double>::zeros(
        n_rows < matrix.n_steps() ? (block_steps + blocks->max_terms) * row_stride : 0))
    , first_step(matrix.weights.correction.empty() ? 0 : row_stride)
  {
  }

  const kernels::TimeBlock &History::block_of(const std::size_t step) const
  {
    const kernels::TimeBlocks form = blocks->view();
    return form.blocks[step / block_size * form.increment];
  }

  double History::weight(const std::size_t step, const std::size_t other) const
  {
    if (blocks == nullptr)
      return matrix.entry(static_cast<unsigned int>(step), static_cast<unsigned int>(other));
    AssertDimension(other / block_size, step / block_size);
    const std::vector<double> &correction = matrix.weights.correction;
    return block_of(step).current[other % block_size][step % block_size] +
           (other == 0 && step < correction.size() ? correction[step] : 0);
  }

  void History::open_columns(const Range window, const Range columns)
  {
    Assert(window.begin == last_window.end && window.begin < window.end &&
             window.end <= matrix.n_steps(),
           dealii::ExcMessage("Windows must follow each other."));
    Assert(window.begin / block_size == (window.end - 1) / block_size,
           dealii::ExcMessage("A window must lie within one block."));
    const std::size_t n = columns.size();
    const auto part = [&](const std::size_t step) { return values(step) + columns.begin; };

    if (last_window.contains(0) && first_step.size() > 0)
      std::copy_n(part(0), n, first_step.data() + columns.begin);

    // The steps from `in_table` on are added one by one. All before are in the exponentials.
    const std::size_t in_table = blocks != nullptr ? window.begin / block_size * block_size : 0;
    if (in_table > 0 && in_table == window.begin)
    {
      simd().advance(block_of(in_table), blocks->max_terms, table.data() + columns.begin,
                     row_stride, n,
                     state.data() + columns.begin * (block_steps + blocks->max_terms));
    }

    for (std::size_t step = window.begin; step < window.end; ++step)
    {
      double *past = part(step);
      if (in_table == 0)
        std::fill_n(past, n, 0.);
      else if (step < matrix.weights.correction.size())
        simd().combine(past, 1, past, matrix.weights.correction[step],
                       first_step.data() + columns.begin, n);
      for (std::size_t k = in_table; k < window.begin; ++k)
        simd().combine(past, 1, past, weight(step, k), part(k), n);
    }
  }

  void History::open(const Range window)
  {
    for_chunks(n_columns, 4 * columns_per_task,
               [&](const std::size_t begin, const std::size_t end) {
                 open_columns(window, {begin, end});
               });
    last_window = window;
  }

  void
  History::derivative(const Range window, double *dst, const double *w, const std::size_t stride)
  {
    AssertDimension(window.size(), matrix.n_stages());
    std::optional<StageBlock> stages;
    if (matrix.radau() != nullptr)
      stages = matrix.radau()->block(window.begin / block_size);
    for_chunks(n_columns, 4 * columns_per_task,
               [&](const std::size_t begin, const std::size_t end)
               {
                 open_columns(window, {begin, end});
                 const std::size_t n = end - begin;
                 if (stages)
                   stages->apply(dst + begin, w + begin, stride, n);
                 for (std::size_t i = 0; i < window.size(); ++i)
                 {
                   double *sum = dst + i * stride + begin;
                   double *past = values(window.begin) + i * row_stride + begin;
                   simd().combine(sum, 1, past, stages ? 1 : weight(window.begin, window.begin),
                                  stages ? sum : w + begin, n);
                   std::copy_n(w + i * stride + begin, n, past);
                 }
               });
    last_window = window;
  }
} // namespace fracdeal::internal
