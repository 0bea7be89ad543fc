#pragma once

#include "solvers/multigrid/grid_matrix.h"

namespace fracdeal::internal::multigrid
{
  /// A GridMatrix as the kernel that updates a residual reads it. Lines with equal entries, as most
  /// of a mass matrix has, are all read from the first of them, which then stays in the cache.
  class LineWeights
  {
  public:
    explicit LineWeights(const GridMatrix &matrix);

    /// For the rest of a line from this node on.
    kernels::NodeUpdate::Matrix from(const Triple &node) const
    {
      return {&matrix.values[starts[node[2] * matrix.grid.sizes[1] + node[1]] + node[0]],
              {matrix.neighbours.data(), matrix.neighbours.size()}};
    }

  private:
    const GridMatrix &matrix;

    /// For each line, where its first node is read.
    std::vector<std::ptrdiff_t> starts;
  };
} // namespace fracdeal::internal::multigrid
