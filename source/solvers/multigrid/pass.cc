#include "solvers/multigrid/pass.h"

#include "kernels/simd_kernels.h"

namespace fracdeal::internal::multigrid
{
  Pass::Pass(const Pipeline &pipeline,
             const NodeGrid *written,
             const std::function<void(const Pipeline::Slice &, Lines &)> &append)
  {
    if (written != nullptr && written->periodic != std::array<bool, 3>())
      grid = written;
    for (const Pipeline::Slice &slice : pipeline.slices())
    {
      append(slice, lines);
      first_line.push_back(lines.size());
    }
  }

  void Pass::run(const kernels::NodeSums &sums, const Pipeline::Slice &slice) const
  {
    const Range own = {first_line[slice.number], first_line[slice.number + 1]};
    const auto sum = kernels::simd().nodes.sum;
    if (grid == nullptr)
      return sum(sums, lines.data() + own.begin, own.size());
    for (std::size_t k = own.begin; k < own.end; ++k)
    {
      sum(sums, &lines[k], 1);
      const std::ptrdiff_t line = lines[k].dst / grid->pitch(0);
      grid->copy_to_ghosts(sums.dst, slice.nodes[0], line % grid->pitch(1) - grid->ghosts[1],
                           line / grid->pitch(1) - grid->ghosts[2]);
    }
  }
} // namespace fracdeal::internal::multigrid
