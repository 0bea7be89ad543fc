#pragma once

#include "solvers/multigrid/coarsening.h"
#include "solvers/multigrid/pipeline.h"

namespace fracdeal::internal::multigrid
{
  using FloatSteps = kernels::Steps<float>;

  /// P and its transpose for a coarsening that is not regular, whose nodes have no fixed strides.
  class UnevenTransfer
  {
  public:
    explicit UnevenTransfer(const Coarsening &coarsening);

    /// coarse = P' fine, and fine += P coarse, as stages on the slices of the fine grid. They refer
    /// to this object.
    Pipeline::Stage restriction(FloatSteps *coarse, const FloatSteps *fine) const;
    Pipeline::Stage interpolation(FloatSteps *fine, const FloatSteps *coarse) const;

  private:
    /// A sparse matrix between the stored nodes of two grids.
    struct Rows
    {
      /// From entries whose rows are among so many.
      Rows(const std::vector<MatrixEntry> &entries, std::size_t n_rows);

      /// Adds the product to n rows from `begin` on.
      void
      add(FloatSteps *dst, std::ptrdiff_t begin, std::ptrdiff_t n, const FloatSteps *src) const;

      std::vector<std::size_t> first;
      std::vector<std::pair<Index, float>> terms;
    };

    const NodeGrid fine_grid;
    const NodeGrid coarse_grid;
    const std::array<std::vector<std::ptrdiff_t>, 3> kept;
    const Rows to_fine;
    const Rows to_coarse;
  };
} // namespace fracdeal::internal::multigrid
