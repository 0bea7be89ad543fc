#include "solvers/multigrid/uneven_transfer.h"

#include <numeric>

namespace fracdeal::internal::multigrid
{
  namespace
  {
    std::vector<MatrixEntry> entries_of(const Coarsening &coarsening, const bool transposed)
    {
      std::vector<MatrixEntry> entries;
      for (std::size_t k = 0; k < coarsening.coarse.n_nodes(); ++k)
      {
        const Triple coarse_node = coarsening.coarse.node_with(k);
        const auto coarse = static_cast<Index>(coarsening.coarse.index(coarse_node));
        coarsening.for_column(
          coarse_node,
          [&](const Triple &node, const Triple &, const double weight)
          {
            const auto fine = static_cast<Index>(coarsening.fine.index(node));
            entries.push_back({transposed ? coarse : fine, transposed ? fine : coarse, weight});
          });
      }
      return entries;
    }
  } // namespace

  UnevenTransfer::Rows::Rows(const std::vector<MatrixEntry> &entries, const std::size_t n_rows)
    : first(n_rows + 1)
    , terms(entries.size())
  {
    for (const MatrixEntry &entry : entries)
      ++first[entry.row];
    std::partial_sum(first.begin(), first.end(), first.begin());
    for (const MatrixEntry &entry : entries)
      terms[--first[entry.row]] = {entry.column, static_cast<float>(entry.value)};
  }

  void UnevenTransfer::Rows::add(FloatSteps *dst,
                                 const std::ptrdiff_t begin,
                                 const std::ptrdiff_t n,
                                 const FloatSteps *src) const
  {
    for (std::ptrdiff_t row = begin; row < begin + n; ++row)
    {
      FloatSteps sum = dst[row];
      for (std::size_t k = first[row]; k < first[row + 1]; ++k)
        for (unsigned int step = 0; step < kernels::block_steps; ++step)
          sum.at[step] += terms[k].second * src[terms[k].first].at[step];
      dst[row] = sum;
    }
  }

  UnevenTransfer::UnevenTransfer(const Coarsening &coarsening)
    : fine_grid(coarsening.fine)
    , coarse_grid(coarsening.coarse)
    , kept(coarsening.kept)
    , to_fine(entries_of(coarsening, false), fine_grid.n_stored())
    , to_coarse(entries_of(coarsening, true), coarse_grid.n_stored())
  {
  }

  Pipeline::Stage UnevenTransfer::restriction(FloatSteps *coarse, const FloatSteps *fine) const
  {
    return [this, coarse, fine](const Pipeline::Slice &slice)
    {
      // Each coarse line goes with the slice that has its kept nodes.
      Pipeline::Slice own = slice;
      for (std::size_t d = 0; d < 3; ++d)
        for (std::ptrdiff_t *index : {&own.begin[d], &own.end[d]})
          *index = std::lower_bound(kept[d].begin(), kept[d].end(), *index) - kept[d].begin();
      own.for_lines(
        [&](const Triple &node)
        {
          std::fill_n(coarse + coarse_grid.index(node), own.length(), FloatSteps());
          to_coarse.add(coarse, coarse_grid.index(node), own.length(), fine);
        });
    };
  }

  Pipeline::Stage UnevenTransfer::interpolation(FloatSteps *fine, const FloatSteps *coarse) const
  {
    return [this, fine, coarse](const Pipeline::Slice &slice)
    {
      slice.for_lines(
        [&](const Triple &node)
        {
          to_fine.add(fine, fine_grid.index(node), slice.length(), coarse);
          fine_grid.copy_to_ghosts(fine, node, slice.length());
        });
    };
  }
} // namespace fracdeal::internal::multigrid
