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
  ///
  /// Among unequal cells the strong direction changes from place to place. Then only the smallest
  /// cells of each axis are joined, until all are alike.
  class Coarsening
  {
  public:
    /// For each direction, where its nodes lie.
    using Coordinates = std::array<std::vector<double>, 3>;

    /// The matrix must have more than one node.
    Coarsening(const GridMatrix &stiffness, const Coordinates &coordinates);

    /// Those of the kept nodes.
    Coordinates coarse_coordinates(const Coordinates &coordinates) const;

    Triple kept_node(const Triple &node) const
    {
      return {kept[0][node[0]], kept[1][node[1]], kept[2][node[2]]};
    }

    /// Calls f(fine node, step, weight) for a column of P.
    template <typename F>
    void for_column(const Triple &coarse_node, const F &f) const
    {
      const Triple centre = kept_node(coarse_node);
      const double *own = &weights[coarse.index(coarse_node, n_rows)];
      for (std::size_t row = 0; row < steps.size(); ++row)
        if (const double weight = own[row * coarse.pitch(0)]; weight != 0)
        {
          const Triple &step = all_steps[steps[row]];
          Triple node = centre + step;
          fine.wrap(node);
          f(node, step, weight);
        }
    }

    /// P' A P, or if it is `lumped` the diagonal matrix with its row sums.
    GridMatrix coarse_matrix(const GridMatrix &matrix, bool lumped) const;

    /// The directions that are coarsened, as bits, and the fine nodes that each direction keeps.
    /// It is `regular` if those are all or every other.
    unsigned int along = 0;
    std::array<std::vector<std::ptrdiff_t>, 3> kept;
    bool is_regular = true;
    NodeGrid fine;
    NodeGrid coarse;

    /// The numbers of the steps from a kept node to the fine nodes that it reaches, the shortest
    /// first. `weights` has one row for each on the coarse grid.
    std::vector<int> steps;
    std::ptrdiff_t n_rows = 0;
    Array<double> weights;

  private:
    /// Returns false if the cells are alike, or none can be joined.
    bool keep_large_cells(const GridMatrix &stiffness, const Coordinates &coordinates);

    void find_weights(const GridMatrix &stiffness, const Triple &coarse_node);

    /// Sets the entries of P' K P off the diagonal.
    void set_couplings(GridMatrix &result, const GridMatrix &k) const;

    /// P 1.
    Array<double> ones;
  };
} // namespace fracdeal::internal::multigrid
