#include "space/box.h"

#include "base/require.h"

#include <algorithm>
#include <cmath>
#include <limits>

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

    std::string describe_node(const std::vector<Axis> &axes, const Triple &node)
    {
      std::string text;
      for (std::size_t d = 0; d < axes.size(); ++d)
        text += message(d == 0 ? "(" : ", ", axes[d].coordinate(node[d]));
      return text + ")";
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

  double Axis::coordinate(const std::size_t node) const
  {
    const std::size_t cell = std::min(node / degree(), n_cells() - 1);
    return lines[cell] + (lines[cell + 1] - lines[cell]) * unit_points[node - cell * degree()];
  }

  std::size_t Axis::unknown_at(const std::size_t node) const
  {
    if (node == n_nodes() - 1 && periodic)
      return 0;
    return node < first_node() ? size() : node - first_node();
  }

  double Axis::rounding() const
  {
    double largest = 0;
    for (std::size_t i = 0; i < n_cells(); ++i)
      largest = std::max(largest, std::max(std::abs(lines.front()), std::abs(lines[i + 1])) /
                                    (lines[i + 1] - lines[i]));
    return 4 * std::numeric_limits<double>::epsilon() * largest;
  }

  bool Axis::is_uniform() const
  {
    const double h = length() / static_cast<double>(n_cells());
    const double tolerance = 4 * std::numeric_limits<double>::epsilon() *
                             std::max(std::abs(lines.front()), std::abs(lines.back()));
    for (std::size_t i = 0; i < n_cells(); ++i)
      if (std::abs(lines[i + 1] - lines[i] - h) > tolerance)
        return false;
    return true;
  }

  Box::Box(Grid grid, const Constraints &constraints)
    : axes(std::move(grid.axes))
    , dof_at(grid.node_of.size())
    , position_of(std::move(grid.node_of))
  {
    FRACDEAL_REQUIRE(n_dofs() == constraints.n_dofs(), ExcBadInput, "The DoFHandler has ", n_dofs(),
                     " unknowns, but the matrices have ", constraints.n_dofs(), " rows.");
    // position_of holds the nodes until they are replaced one by one.
    find_ends(axes, position_of, constraints);
    for (std::size_t d = 0; d < dim(); ++d)
    {
      sizes[d] = axes[d].size();
      n_free *= sizes[d];
    }

    const auto locate = [&](const Index dof)
    {
      const Triple node = split_node(axes, position_of[dof]);
      std::size_t position = 0;
      for (std::size_t d = dim(); d-- > 0;)
      {
        const std::size_t unknown = axes[d].unknown_at(node[d]);
        if (unknown == sizes[d])
          return n_free;
        position = position * sizes[d] + unknown;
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
      FRACDEAL_REQUIRE(same && n_masters == (position < n_free ? 1U : 0U), ExcNotSupported,
                       "The constraint at ",
                       describe_node(axes, split_node(axes, position_of[dof])),
                       " is no Dirichlet or periodic condition on a whole face of the box. "
                       "SolverLowRank and TimeStepper take any constraints.");
    }
    FRACDEAL_REQUIRE(n_free == constraints.n_free(), ExcNotSupported,
                     "A periodic condition holds on only a part of a face of the box. "
                     "SolverLowRank and TimeStepper take any constraints.");

    for_chunks(n_dofs(), CsrMatrix::rows_per_task,
               [&](const std::size_t begin, const std::size_t end)
               {
                 std::size_t next_constrained =
                   n_free + constraints.place_of(static_cast<Index>(begin));
                 for (auto dof = static_cast<Index>(begin); dof < end; ++dof)
                 {
                   position_of[dof] = static_cast<Index>(
                     constraints.is_constrained(dof) ? next_constrained++ : locate(dof));
                   dof_at[position_of[dof]] = dof;
                 }
               });
  }

  std::array<std::size_t, 3> Box::split(const std::size_t position) const
  {
    return {position % sizes[0], position / sizes[0] % sizes[1], position / sizes[0] / sizes[1]};
  }

  std::string Box::describe(const std::size_t position) const
  {
    Triple node = split(position);
    for (std::size_t d = 0; d < dim(); ++d)
      node[d] += axes[d].first_node();
    return describe_node(axes, node);
  }
} // namespace fracdeal::internal
