#pragma once

// A tensor-product grid with the kind of each face.

#include "base/buffer.h"
#include "space/constraints.h"

#include <array>

namespace fracdeal::internal
{
  /// One direction. Its nodes are the support points, numbered from the lower end.
  struct Axis
  {
    /// The cells' ends, and the support points of the unit cell, both ascending.
    std::vector<double> lines;
    std::vector<double> unit_points;

    /// Dirichlet conditions at the lower and the upper end.
    bool fixed[2] = {false, false};
    bool periodic = false;

    /// Set by a caller who knows that the cells are equal, whatever rounding did to `lines`.
    bool has_equal_cells = false;

    std::size_t degree() const { return unit_points.size() - 1; }
    std::size_t n_cells() const { return lines.size() - 1; }
    std::size_t n_nodes() const { return degree() * n_cells() + 1; }
    double length() const { return lines.back() - lines.front(); }
    double mean_cell_size() const { return length() / static_cast<double>(n_cells()); }
    double coordinate(std::size_t node) const;

    /// The number of unknowns on a line, and the node of the first.
    std::size_t size() const { return n_nodes() - first_node() - (fixed[1] || periodic ? 1 : 0); }
    std::size_t first_node() const { return fixed[0] ? 1 : 0; }

    /// The unknown at a node, or size() at a fixed one.
    std::size_t unknown_at(std::size_t node) const;

    /// The relative error of a cell's size that the rounding of coordinates explains.
    double rounding() const;
    bool is_uniform() const;
  };

  /// The axes of a mesh without the kinds of their ends, and the node of each degree of freedom,
  /// with x running fastest.
  struct Grid
  {
    std::vector<Axis> axes;
    Array<Index> node_of;
  };

  /// Throws ExcNotSupported for a mesh that has no grid. Collective on the given ranks.
  using GridSource = std::function<Grid(const Communicator &)>;

  /// The k-th index of a block of these sizes, with x running fastest.
  inline std::array<std::size_t, 3> split_index(const std::size_t k,
                                                const std::array<std::size_t, 3> &sizes)
  {
    return {k % sizes[0], k / sizes[0] % sizes[1], k / sizes[0] / sizes[1]};
  }

  /// Each unknown has a position. Positions count the free unknowns with x running fastest, and
  /// then the constrained ones.
  struct Box
  {
    /// With the unknowns numbered by their positions.
    explicit Box(std::vector<Axis> axes);

    std::size_t dim() const { return axes.size(); }

    /// The unknowns along each axis of a free position.
    std::array<std::size_t, 3> split(const std::size_t position) const
    {
      return split_index(position, sizes);
    }

    /// The unknown at a position.
    std::size_t dof(const std::size_t position) const
    {
      return dof_at.size() > 0 ? dof_at[position] : position;
    }

    /// For messages: the point of a free position.
    std::string describe(std::size_t position) const;

    std::vector<Axis> axes;

    /// Free unknowns per direction, 1 for those beyond dim(), and their product.
    std::array<std::size_t, 3> sizes = {1, 1, 1};
    std::size_t n_free = 1;
    std::size_t n_dofs = 1;

    /// Both are empty if the unknowns are numbered by their positions.
    Array<Index> dof_at;
    Array<Index> position_of;
  };

  /// For messages: the point with these nodes along the axes.
  std::string describe_node(const std::vector<Axis> &axes, const std::array<std::size_t, 3> &node);
} // namespace fracdeal::internal
