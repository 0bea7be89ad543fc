#pragma once

// Quadrature on a box, as a product of one rule per axis. A shape function of degree 1 is a product
// of one hat function per axis, so every integral splits into sums along the axes.

#include "space/stencil/box_nodes.h"

namespace fracdeal::internal
{
  /// Points along one axis, in groups. A group is a cell with its two nodes, or a single node.
  struct AxisRule
  {
    /// The n Gauss points of each cell.
    static AxisRule gauss(const Axis &axis, unsigned int n);

    /// Some nodes, with the weights of the trapezoid rule.
    static AxisRule trapezoid(const Axis &axis, Range nodes);

    /// Some nodes, with the weight 1.
    static AxisRule values(const Axis &axis, Range nodes);

    /// Point q of group g. Like points of all groups are neighbours, which suits vector registers.
    std::size_t point(const unsigned int q, const std::size_t g) const { return q * n_groups + g; }

    /// The hat function of a group's node a, at its point q.
    double hat(const unsigned int a, const unsigned int q) const
    {
      return a == 0 ? 1 - unit_points[q] : unit_points[q];
    }

    /// The product of the hat functions of the nodes a and b at point q, or that of their slopes.
    double
    pair(const unsigned int a, const unsigned int b, const unsigned int q, const bool slopes) const
    {
      return slopes ? (a == b ? 1 : -1) / (cell_size * cell_size) : hat(a, q) * hat(b, q);
    }

    /// The nodes of these groups.
    Range nodes_of(const Range groups) const
    {
      return {first_node + groups.begin, first_node + groups.end + nodes_per_group - 1};
    }

    /// The defaults are the single point of an axis that the box does not have.
    std::size_t first_node = 0;
    std::size_t n_groups = 1;
    unsigned int nodes_per_group = 1;
    unsigned int points_per_group = 1;

    /// Where the points of a group lie, in cells from its first node.
    std::vector<double> unit_points = {0};
    double cell_size = 1;

    std::vector<double> coordinates = {0};
    std::vector<double> weights = {1};
  };

  struct TensorRule
  {
    /// For integrals over the box that have no derivative: Gauss points for elements, and for
    /// differences the nodes that are on no Dirichlet face.
    static TensorRule volume(const BoxNodes &nodes, unsigned int degree = 1);

    /// The same over the lower or upper face of direction d.
    static TensorRule
    face(const BoxNodes &nodes, std::size_t d, unsigned int side, unsigned int degree = 1);

    /// For the diffusion along d. Differences take it at the midpoints of the edges along d.
    static TensorRule diffusion(const BoxNodes &nodes, std::size_t d, unsigned int degree = 1);

    /// Their indices are those of AxisRule::point().
    PointSet points() const;

    /// The line of `points` with these indices along y and z.
    std::size_t line(const std::size_t y, const std::size_t z) const
    {
      return z * along[1].coordinates.size() + y;
    }

    std::array<AxisRule, 3> along;
  };
} // namespace fracdeal::internal
