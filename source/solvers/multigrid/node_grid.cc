#include "solvers/multigrid/node_grid.h"

namespace fracdeal::internal::multigrid
{
  NodeGrid::NodeGrid(const Box &box)
  {
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      sizes[d] = static_cast<std::ptrdiff_t>(box.sizes[d]);
      ghosts[d] = sizes[d] > 1 ? 1 : 0;
      first_coarse[d] = box.axes[d].fixed[0] && sizes[d] > 1 ? 1 : 0;

      // Two nodes are neighbours anyway, and a matrix does not tell their two edges apart.
      periodic[d] = box.axes[d].periodic && sizes[d] > 2;
    }
  }

  NodeGrid NodeGrid::coarsened(const unsigned int along) const
  {
    NodeGrid coarse = *this;
    for (std::size_t d = 0; d < 3; ++d)
    {
      coarse.sizes[d] = (along >> d & 1U) != 0 ? (sizes[d] - first_coarse[d] + 1) / 2 : sizes[d];
      coarse.first_coarse[d] = coarse.sizes[d] > 1 ? first_coarse[d] : 0;
    }
    return coarse;
  }

  Triple NodeGrid::node_with(const std::size_t k) const
  {
    const auto n = static_cast<std::ptrdiff_t>(k);
    return {n % sizes[0], n / sizes[0] % sizes[1], n / sizes[0] / sizes[1]};
  }

  std::vector<Triple> NodeGrid::scattered_nodes(const std::size_t most) const
  {
    // The multiples of a large prime fall into no pattern with the sizes.
    std::vector<Triple> nodes(std::min(most, n_nodes()));
    for (std::size_t k = 0; k < nodes.size(); ++k)
      nodes[k] = node_with(k * 2654435761 % n_nodes());
    return nodes;
  }
} // namespace fracdeal::internal::multigrid
