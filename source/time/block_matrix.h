#pragma once

// T in the form that the sweep kernel reads: two blocks of exact weights in each block row, and
// all older steps as exponentials that every spatial unknown shares.
//
// T is full below its diagonal, so a plain product costs N^2 for N steps. But far from the diagonal
// its entries are a short sum of decaying exponentials in the time between row and column. For each
// exponential, one running sum carries all older steps. In blocks of kernels::block_steps steps,
//
//       | C         |    C  the current block, lower triangular
//   T = | P C       |    P  the previous block
//       | f P C     |    f  the far blocks, by exponentials
//       | f f P C   |
//
// kernels::TimeBlock has the recurrence.

#include "kernels/simd_kernels.h"
#include "time/weights.h"

#include <optional>

namespace fracdeal::internal
{
  class BlockMatrix
  {
  public:
    /// A Toeplitz matrix, unless no short sum of exponentials matches its weights.
    static std::optional<BlockMatrix> toeplitz(const Weights &weights);

    /// The L1 matrix on any mesh, or its transpose with the order of the steps reversed.
    static BlockMatrix l1(const std::vector<Order> &orders, const TimeMesh &mesh, bool reversed);

    BlockMatrix(BlockMatrix &&) = default;
    BlockMatrix &operator=(BlockMatrix &&) = default;

    kernels::TimeBlocks view() const
    {
      return {blocks.data(), blocks.size() > 1 ? 1U : 0U, n_steps, max_terms};
    }

  private:
    explicit BlockMatrix(const std::size_t n_steps)
      : n_steps(n_steps)
    {
    }

    std::size_t n_steps;
    unsigned int max_terms = 0;
    std::vector<kernels::TimeBlock> blocks;

    /// The blocks point in here.
    std::vector<kernels::TimeBlock::Term> terms;
  };
} // namespace fracdeal::internal
