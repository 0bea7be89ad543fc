#include "space/stencil/stencil_layout.h"

#include <algorithm>

namespace fracdeal::internal
{
  namespace
  {
    /// How many unknowns away along an axis the neighbour of one is, or 0 if it has none.
    std::ptrdiff_t
    distance(const BoxNodes &nodes, const std::size_t d, const std::size_t unknown, const int step)
    {
      const auto size = static_cast<std::ptrdiff_t>(nodes.box.sizes[d]);
      const std::ptrdiff_t neighbour = static_cast<std::ptrdiff_t>(unknown) + step;
      if (neighbour >= 0 && neighbour < size)
        return step;
      return nodes.is_periodic(d) ? -step * (size - 1) : 0;
    }
  } // namespace

  StencilLayout::StencilLayout(std::shared_ptr<const BoxNodes> given)
    : nodes(std::move(given))
  {
    const Box &box = nodes->box;
    const int reach_y = box.dim() > 1 ? 1 : 0;
    const int reach_z = box.dim() > 2 ? 1 : 0;
    for (int z = -reach_z; z <= reach_z; ++z)
      for (int y = -reach_y; y <= reach_y; ++y)
        for (int x = -1; x <= 1; ++x)
          if (const int n_axes = x * x + y * y + z * z;
              n_axes == 1 || (!nodes->has_differences && n_axes > 1))
          {
            diagonals[index_of({x, y, z})] = steps.size();
            steps.push_back({x, y, z});
          }

    const auto n_x = static_cast<std::ptrdiff_t>(box.sizes[0]);
    const auto n_y = static_cast<std::ptrdiff_t>(box.sizes[1]);
    for (std::size_t z = 0; z < std::min<std::size_t>(3, box.sizes[2]); ++z)
      for (std::size_t y = 0; y < std::min<std::size_t>(3, box.sizes[1]); ++y)
      {
        Offsets &found = line_offsets[z][y];
        for (const Step &step : steps)
          found.values.push_back(
            step[0] + n_x * (distance(*nodes, 1, line_of_kind(y, box.sizes[1]), step[1]) +
                             n_y * distance(*nodes, 2, line_of_kind(z, box.sizes[2]), step[2])));
        found.back = -*std::min_element(found.values.begin(), found.values.end());
        found.ahead = *std::max_element(found.values.begin(), found.values.end());
      }
  }

  const StencilLayout::Offsets &StencilLayout::offsets(const std::size_t line) const
  {
    const std::array<std::size_t, 3> &sizes = nodes->box.sizes;
    return line_offsets[kind_of_line(line / sizes[1], sizes[2])]
                       [kind_of_line(line % sizes[1], sizes[1])];
  }

  std::size_t StencilLayout::column(const std::size_t line,
                                    const std::size_t i,
                                    const Offsets &offsets,
                                    const std::size_t diagonal) const
  {
    const int step = steps[diagonal][0];
    return line * nodes->box.sizes[0] + i +
           (offsets.values[diagonal] - step + distance(*nodes, 0, i, step));
  }

  BoxNodes::Node StencilLayout::neighbour(const std::array<std::size_t, 3> &unknowns,
                                          const std::size_t diagonal) const
  {
    BoxNodes::Node node = {};
    for (std::size_t d = 0; d < 3; ++d)
    {
      const std::size_t last = nodes->count(d) - 1;
      const std::size_t next = nodes->free(d).begin + unknowns[d] + steps[diagonal][d];
      node[d] = nodes->is_periodic(d) ? (next + last) % last : next;
    }
    return node;
  }
} // namespace fracdeal::internal
