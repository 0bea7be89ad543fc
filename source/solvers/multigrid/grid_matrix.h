#pragma once

#include "kernels/node_kernels.h"
#include "solvers/multigrid/node_grid.h"
#include "space/spatial_matrix.h"

namespace fracdeal::internal::multigrid
{
  /// A symmetric matrix between neighbouring nodes of a grid. A node stores the sum of its row, and
  /// its entries toward the neighbours that come after it. The others are stored at the neighbour.
  class GridMatrix
  {
  public:
    /// Which neighbours have entries, by the most directions that a step to one moves along.
    enum class Shape
    {
      none = 0,
      along_axes = 1,
      all = 3
    };

    /// All zeros.
    GridMatrix(const NodeGrid &grid, Shape shape);

    /// A copy of a matrix on a box, with the least shape that holds it. Throws ExcNotSupported if
    /// it has an entry between nodes that are no neighbours.
    static GridMatrix copy_of(const SpatialMatrix &matrix, const Box &box);

    /// Where a node's data starts in `values`. The sum of its row comes first.
    std::ptrdiff_t start_of(const Triple &node) const { return grid.index(node, n_rows); }

    double row_sum(const Triple &node) const { return values[start_of(node)]; }
    double diagonal(const Triple &node) const;

    /// The entries times a factor in single precision, with the same layout.
    Array<float> rounded(double factor) const;

    NodeGrid grid;
    Shape shape;

    /// The numbers of the steps that have entries, ascending, and where each entry lies.
    std::vector<int> steps;
    std::vector<kernels::Neighbour> neighbours;

    /// Rows of `values` for each line.
    std::ptrdiff_t n_rows;
    Array<double> values;

  private:
    /// Returns false if an entry does not fit the shape.
    bool
    read(const SpatialMatrix &matrix, const Box &box, const Array<std::array<Index, 3>> &places);
  };

  /// The unknown of a box at a node of its NodeGrid.
  inline std::size_t dof_at(const Box &box, const Triple &node)
  {
    return box.dof((node[2] * box.sizes[1] + node[1]) * box.sizes[0] + node[0]);
  }
} // namespace fracdeal::internal::multigrid
