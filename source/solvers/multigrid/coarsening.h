#pragma once

#include "solvers/multigrid/grid_matrix.h"

namespace fracdeal::internal::multigrid
{
  /// The way from one level to the next coarser one: which nodes are kept, and the interpolation P
  /// back from them. All of it follows from the stiffness.
  ///
  /// Relaxation smooths an error only along the directions of strong coupling, so only those are
  /// coarsened. Across a jump the smooth error has a kink, so P follows the matrix, as in Dendy's
  /// black box multigrid (J. Comput. Phys. 48, 1982). Neither needs a particular number of nodes.
  class Coarsening
  {
  public:
    /// The matrix must have more than one node.
    explicit Coarsening(const GridMatrix &stiffness);

    /// P' A P, or if it is `lumped` the diagonal matrix with its row sums.
    GridMatrix coarse_matrix(const GridMatrix &matrix, bool lumped) const;

    /// The directions that are coarsened, as bits.
    unsigned int along;
    NodeGrid fine;
    NodeGrid coarse;

    /// The numbers of the steps from a kept node to the fine nodes that it reaches, the shortest
    /// first. `weights` has one row for each on the coarse grid.
    std::vector<int> steps;
    std::ptrdiff_t n_rows = 0;
    Array<double> weights;

  private:
    void find_weights(const GridMatrix &stiffness, const Triple &coarse_node);

    /// Calls f(fine node, step, weight) for a column of P.
    template <typename F>
    void for_column(const Triple &coarse_node, const F &f) const;

    /// Sets the entries of P' K P off the diagonal.
    void set_couplings(GridMatrix &result, const GridMatrix &k) const;

    /// P 1.
    Array<double> ones;
  };
} // namespace fracdeal::internal::multigrid
