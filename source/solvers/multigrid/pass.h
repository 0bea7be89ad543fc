#pragma once

#include "kernels/node_kernels.h"
#include "solvers/multigrid/pipeline.h"

namespace fracdeal::internal::multigrid
{
  /// One sum over neighbours across a level. Lines are short, so where each of them lies is worked
  /// out once and kept in a table.
  class Pass
  {
  public:
    using Lines = std::vector<kernels::NodeLine>;

    /// `append` adds the lines of a slice, in the order in which they are to be treated. `written`
    /// is the grid of `dst`, if its ghosts are to be renewed.
    Pass(const Pipeline &pipeline,
         const NodeGrid *written,
         const std::function<void(const Pipeline::Slice &, Lines &)> &append);

    void run(const kernels::NodeSums &sums, const Pipeline::Slice &slice) const;

  private:
    /// Null unless it is periodic.
    const NodeGrid *grid = nullptr;

    Lines lines;

    /// For each slice and behind the last.
    std::vector<std::size_t> first_line = {0};
  };
} // namespace fracdeal::internal::multigrid
