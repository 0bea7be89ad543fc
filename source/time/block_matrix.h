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
// kernels::TimeBlock has the recurrence. With the scheme Radau, a block holds the stages of one
// step, and C is full.

#include "kernels/simd_kernels.h"
#include "time/weights.h"

#include <optional>

namespace fracdeal::internal
{
  struct BlockMatrix
  {
    /// A Toeplitz matrix, unless no short sum of exponentials matches its weights.
    static std::optional<BlockMatrix> toeplitz(const Weights &weights);

    /// The L1 matrix on any mesh, or its transpose with the order of the steps reversed.
    static BlockMatrix l1(const std::vector<Order> &orders, const TimeMesh &mesh, bool reversed);

    /// Zeros in full blocks of so many rows, each with `n_terms` exponentials.
    BlockMatrix(std::size_t n_blocks, unsigned int n_rows, std::size_t n_terms);

    /// Of such a matrix: its transpose with the order of the rows reversed, and any entry.
    BlockMatrix reversed() const;
    double entry(std::size_t row, std::size_t column) const;

    BlockMatrix() = default;
    BlockMatrix(BlockMatrix &&) = default;
    BlockMatrix &operator=(BlockMatrix &&) = default;

    kernels::TimeBlocks view() const
    {
      return {blocks.data(), blocks.size() > 1 ? 1U : 0U,           n_steps, max_terms,
              block_size,    forms.empty() ? nullptr : forms.data()};
    }

    std::size_t n_steps = 0;
    unsigned int max_terms = 0;
    unsigned int block_size = kernels::block_steps;
    std::vector<kernels::TimeBlock> blocks;
    std::vector<kernels::SchurForm> forms;

    /// The blocks point in here.
    std::vector<kernels::TimeBlock::Term> terms;
  };
} // namespace fracdeal::internal
