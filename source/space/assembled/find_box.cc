#include "space/assembled/find_grid.h"

#include "base/parallel.h"
#include "base/require.h"

#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    using Triple = std::array<std::size_t, 3>;

    Triple split_node(const std::vector<Axis> &axes, Index node)
    {
      Triple result = {};
      for (std::size_t d = 0; d + 1 < axes.size(); ++d)
      {
        const auto n = static_cast<Index>(axes[d].n_nodes());
        result[d] = node % n;
        node /= n;
      }
      result[axes.size() - 1] = node;
      return result;
    }

    /// A face is fixed if all its nodes are, and a direction periodic if a constraint spans it.
    void
    find_ends(std::vector<Axis> &axes, const Array<Index> &node_of, const Constraints &constraints)
    {
      std::size_t n_fixed[3][2] = {};
      for (const Index dof : constraints.dofs)
      {
        const Triple node = split_node(axes, node_of[dof]);
        for (std::size_t d = 0; d < axes.size(); ++d)
        {
          const std::size_t last = axes[d].n_nodes() - 1;
          if (node[d] != 0 && node[d] != last)
            continue;
          if (constraints.is_linked(dof))
            constraints.for_masters(
              dof, [&](const Index master, double)
              { axes[d].periodic |= split_node(axes, node_of[master])[d] == last - node[d]; });
          else
            ++n_fixed[d][node[d] / last];
        }
      }
      for (std::size_t d = 0; d < axes.size(); ++d)
        for (unsigned int side = 0; side < 2; ++side)
          axes[d].fixed[side] = n_fixed[d][side] == node_of.size() / axes[d].n_nodes();
    }
  } // namespace

  Box find_box(Grid grid, const Constraints &constraints)
  {
    FRACDEAL_REQUIRE(grid.node_of.size() == constraints.n_dofs(), ExcBadInput,
                     "The DoFHandler has ", grid.node_of.size(),
                     " unknowns, but the matrices have ", constraints.n_dofs(), " rows.");
    find_ends(grid.axes, grid.node_of, constraints);
    Box box(std::move(grid.axes));
    const std::vector<Axis> &axes = box.axes;
    box.dof_at = Array<Index>(box.n_dofs);

    // This holds the nodes until they are replaced one by one.
    Array<Index> &position_of = box.position_of = std::move(grid.node_of);

    // The position of a node, which a periodic direction wraps, or n_free on a Dirichlet face.
    const auto locate = [&](const Index dof)
    {
      const Triple node = split_node(axes, position_of[dof]);
      std::size_t position = 0;
      for (std::size_t d = box.dim(); d-- > 0;)
      {
        const std::size_t unknown = axes[d].unknown_at(node[d]);
        if (unknown == box.sizes[d])
          return box.n_free;
        position = position * box.sizes[d] + unknown;
      }
      return position;
    };
    for (const Index dof : constraints.dofs)
    {
      const std::size_t position = locate(dof);
      unsigned int n_masters = 0;
      bool same = true;
      if (constraints.is_linked(dof))
        constraints.for_masters(dof,
                                [&](const Index master, const double weight)
                                {
                                  ++n_masters;
                                  same = same && std::abs(weight - 1) < 1e-13 &&
                                         locate(master) == position;
                                });
      FRACDEAL_REQUIRE(same && n_masters == (position < box.n_free ? 1U : 0U), ExcNotSupported,
                       "The constraint at ",
                       describe_node(axes, split_node(axes, position_of[dof])),
                       " is no Dirichlet or periodic condition on a whole face of the box. "
                       "SolverLowRank and TimeStepper take any constraints.");
    }
    FRACDEAL_REQUIRE(box.n_free == constraints.n_free(), ExcNotSupported,
                     "A periodic condition holds on only a part of a face of the box. "
                     "SolverLowRank and TimeStepper take any constraints.");

    for_chunks(box.n_dofs, rows_per_task,
               [&](const std::size_t begin, const std::size_t end)
               {
                 std::size_t next_constrained =
                   box.n_free + constraints.place_of(static_cast<Index>(begin));
                 for (auto dof = static_cast<Index>(begin); dof < end; ++dof)
                 {
                   position_of[dof] = static_cast<Index>(
                     constraints.is_constrained(dof) ? next_constrained++ : locate(dof));
                   box.dof_at[position_of[dof]] = dof;
                 }
               });
    return box;
  }
} // namespace fracdeal::internal
