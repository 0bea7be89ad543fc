#include "space/box/box.h"

#include "base/require.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace fracdeal::internal
{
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
    if (has_equal_cells)
      return true;
    const double h = mean_cell_size();
    const double tolerance = 4 * std::numeric_limits<double>::epsilon() *
                             std::max(std::abs(lines.front()), std::abs(lines.back()));
    for (std::size_t i = 0; i < n_cells(); ++i)
      if (std::abs(lines[i + 1] - lines[i] - h) > tolerance)
        return false;
    return true;
  }

  std::string describe_node(const std::vector<Axis> &axes, const std::array<std::size_t, 3> &node)
  {
    std::string text;
    for (std::size_t d = 0; d < axes.size(); ++d)
      text += message(d == 0 ? "(" : ", ", axes[d].coordinate(node[d]));
    return text + ")";
  }

  Box::Box(std::vector<Axis> given)
    : axes(std::move(given))
  {
    for (std::size_t d = 0; d < dim(); ++d)
    {
      sizes[d] = axes[d].size();
      n_free *= sizes[d];
      n_dofs *= axes[d].n_nodes();
    }
  }

  std::string Box::describe(const std::size_t position) const
  {
    std::array<std::size_t, 3> node = split(position);
    for (std::size_t d = 0; d < dim(); ++d)
      node[d] += axes[d].first_node();
    return describe_node(axes, node);
  }
} // namespace fracdeal::internal
