#pragma once

#include <fracdeal/space/assembler.h>

#include "space/box/box.h"
#include "space/field.h"

namespace fracdeal::internal
{
  /// The nodes of a box with cells of degree 1, and the unknown of each. The free unknowns
  /// come first, with x running fastest, so that they form a box of their own. The nodes on
  /// Dirichlet faces, and those at the upper end of a periodic direction, follow in the same order.
  class BoxNodes
  {
  public:
    /// An index along each axis, which is 0 beyond the dimension.
    using Node = std::array<std::size_t, 3>;

    BoxNodes(std::vector<Axis> axes, Discretization discretization);

    /// Nodes along an axis, which is 1 beyond the dimension.
    std::size_t count(const std::size_t d) const
    {
      return d < box.dim() ? box.axes[d].n_nodes() : 1;
    }

    /// The nodes along an axis that hold free unknowns, and those that are on no Dirichlet face.
    Range free(const std::size_t d) const { return free_nodes[d]; }
    Range not_fixed(std::size_t d) const;

    bool is_periodic(const std::size_t d) const { return d < box.dim() && box.axes[d].periodic; }

    Index dof(const Node &node) const;
    Place place(const Node &node) const;

    /// The node that holds the value of this one: the upper end of a periodic direction is the
    /// lower.
    Node master(Node node) const;
    bool is_dirichlet(const Node &node) const;

    /// The lowest id among the Dirichlet faces of such a node.
    Label dirichlet_id(const Node &node) const;

    /// Calls f for each constrained node, in the order of the unknowns.
    void for_constrained(const std::function<void(const Node &)> &f) const;

    /// Adds factor values[i - along.begin] to the unknown of each node (i, j, k) with i in `along`.
    void add_to_line(double *dst,
                     Range along,
                     std::size_t j,
                     std::size_t k,
                     double factor,
                     const double *values) const;

    const Box box;
    const bool has_differences;

  private:
    bool has_free_nodes(const std::size_t j, const std::size_t k) const
    {
      return free_nodes[1].contains(j) && free_nodes[2].contains(k);
    }

    std::array<Range, 3> free_nodes = {{{0, 1}, {0, 1}, {0, 1}}};
  };
} // namespace fracdeal::internal
