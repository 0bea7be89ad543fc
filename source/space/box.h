#pragma once

// A tensor-product grid, as found in a DoFHandler and its constraints.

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

    std::size_t degree() const { return unit_points.size() - 1; }
    std::size_t n_cells() const { return lines.size() - 1; }
    std::size_t n_nodes() const { return degree() * n_cells() + 1; }
    double length() const { return lines.back() - lines.front(); }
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

  /// What find_grid() reads from the mesh: the axes without their ends, and the node of each
  /// degree of freedom with x running fastest.
  struct Grid
  {
    std::vector<Axis> axes;
    Array<Index> node_of;
  };

  /// Throws ExcNotSupported unless the element is FE_Q and the cells form a tensor-product grid.
  /// Collective on `ranks`, which hold parts of one mesh or a copy each.
  template <int dim>
  Grid find_grid(const dealii::DoFHandler<dim, dim> &dof_handler, const Communicator &ranks);

  struct Box
  {
    /// Throws ExcNotSupported unless each face is Dirichlet, periodic or free as a whole.
    Box(Grid grid, const Constraints &constraints);

    std::size_t dim() const { return axes.size(); }
    std::size_t n_dofs() const { return dof_at.size(); }

    /// The unknowns along each axis of a free position.
    std::array<std::size_t, 3> split(std::size_t position) const;

    /// For messages: the point of a free position.
    std::string describe(std::size_t position) const;

    std::vector<Axis> axes;

    /// Unknowns per direction, 1 for those beyond dim(), and their product.
    std::array<std::size_t, 3> sizes = {1, 1, 1};
    std::size_t n_free = 1;

    /// Positions count the free unknowns with x running fastest, then the constrained ones.
    Array<Index> dof_at;
    Array<Index> position_of;
  };
} // namespace fracdeal::internal
