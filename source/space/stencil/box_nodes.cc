#include "space/stencil/box_nodes.h"

#include "base/require.h"
#include "kernels/simd_kernels.h"

#include <algorithm>

namespace fracdeal::internal
{
  namespace
  {
    /// How many numbers of a range lie below i.
    std::size_t count_below(const Range range, const std::size_t i)
    {
      return std::clamp(i, range.begin, range.end) - range.begin;
    }
  } // namespace

  BoxNodes::BoxNodes(std::vector<Axis> axes, const Discretization discretization)
    : box(std::move(axes))
    , has_differences(discretization == Discretization::finite_differences)
  {
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      const Axis &axis = box.axes[d];
      Assert(axis.degree() == 1, dealii::ExcMessage("A stencil needs the degree 1."));
      Assert(!axis.periodic || !(axis.fixed[0] || axis.fixed[1]), dealii::ExcInternalError());
      free_nodes[d] = {axis.first_node(), axis.first_node() + axis.size()};
    }
  }

  Range BoxNodes::not_fixed(const std::size_t d) const
  {
    return {free_nodes[d].begin, free_nodes[d].end + (is_periodic(d) ? 1 : 0)};
  }

  Index BoxNodes::dof(const Node &node) const
  {
    const auto [i, j, k] = node;
    Assert(i < count(0) && j < count(1) && k < count(2), dealii::ExcInternalError());

    // The free nodes before this one: in whole planes, in whole lines, and in its own line.
    const bool in_free_line = has_free_nodes(j, k);
    const std::size_t lines_before =
      count_below(free_nodes[2], k) * box.sizes[1] +
      (free_nodes[2].contains(k) ? count_below(free_nodes[1], j) : 0);
    const std::size_t free_before =
      lines_before * box.sizes[0] + (in_free_line ? count_below(free_nodes[0], i) : 0);
    if (in_free_line && free_nodes[0].contains(i))
      return static_cast<Index>(free_before);
    return static_cast<Index>(box.n_free + (k * count(1) + j) * count(0) + i - free_before);
  }

  Place BoxNodes::place(const Node &node) const
  {
    Place result = {};
    for (std::size_t d = 0; d < box.dim(); ++d)
      result[d] = box.axes[d].lines[node[d]];
    return result;
  }

  BoxNodes::Node BoxNodes::master(Node node) const
  {
    for (std::size_t d = 0; d < 3; ++d)
      if (is_periodic(d) && node[d] + 1 == count(d))
        node[d] = 0;
    return node;
  }

  bool BoxNodes::is_dirichlet(const Node &node) const
  {
    return !not_fixed(0).contains(node[0]) || !not_fixed(1).contains(node[1]) ||
           !not_fixed(2).contains(node[2]);
  }

  Label BoxNodes::dirichlet_id(const Node &node) const
  {
    Label id = 0;
    while (id + 1 < 2 * box.dim() &&
           !(box.axes[id / 2].fixed[id % 2] && node[id / 2] == id % 2 * (count(id / 2) - 1)))
      ++id;
    return id;
  }

  void BoxNodes::for_constrained(const std::function<void(const Node &)> &f) const
  {
    for (std::size_t k = 0; k < count(2); ++k)
      for (std::size_t j = 0; j < count(1); ++j)
      {
        const Range skipped = has_free_nodes(j, k) ? free_nodes[0] : Range{0, 0};
        for (std::size_t i = 0; i < skipped.begin; ++i)
          f({i, j, k});
        for (std::size_t i = skipped.end; i < count(0); ++i)
          f({i, j, k});
      }
  }

  void BoxNodes::add_to_line(double *dst,
                             const Range along,
                             const std::size_t j,
                             const std::size_t k,
                             const double factor,
                             const double *values) const
  {
    // The unknowns are consecutive before the free nodes, among them, and after them.
    const std::size_t cuts[] = {along.begin,
                                std::clamp(free_nodes[0].begin, along.begin, along.end),
                                std::clamp(free_nodes[0].end, along.begin, along.end), along.end};
    for (unsigned int piece = 0; piece < 3; ++piece)
      if (const std::size_t n = cuts[piece + 1] - cuts[piece]; n > 0)
      {
        double *target = dst + dof({cuts[piece], j, k});
        const double *source = values + (cuts[piece] - along.begin);
        if (n == 1)
          *target += factor * *source;
        else
          kernels::simd().combine(target, 1, target, factor, source, n);
      }
  }
} // namespace fracdeal::internal
