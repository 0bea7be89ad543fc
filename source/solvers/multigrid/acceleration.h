#pragma once

#include "base/buffer.h"
#include "kernels/lapack.h"
#include "kernels/node_kernels.h"

namespace fracdeal::internal::multigrid
{
  /// Anderson's acceleration, which for a linear problem is GMRES with the cycle as its left
  /// preconditioner and a short memory.
  ///
  /// A cycle may leave a few errors nearly as they are, such as the level of an inclusion that the
  /// coarse grids do not see. Those show in the last corrections, and a combination of these
  /// removes them. It minimises the next correction, which unlike the residual is a measure of the
  /// error.
  class Acceleration
  {
  public:
    explicit Acceleration(std::size_t n_nodes);

    /// For a new right-hand side.
    void restart() { n_seen = 0; }

    /// Replaces the correction of a cycle by a better one, which the caller must then add.
    void improve(kernels::Steps<float> *correction);

  private:
    using Vector = Array<kernels::Steps<float>>;

    std::size_t n_nodes;
    std::size_t n_seen = 0;

    /// For each of the last few steps d: the fall w of the cycle's correction that it caused, and
    /// d - w. Those of the latest step hold the correction and d, until its fall is known.
    std::vector<Vector> falls;
    std::vector<Vector> rests;

    /// The scalar products of the falls.
    kernels::DenseMatrix products;
  };
} // namespace fracdeal::internal::multigrid
