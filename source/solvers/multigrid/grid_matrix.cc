#include "solvers/multigrid/grid_matrix.h"

#include "base/norm.h"
#include "base/require.h"

#include <atomic>
#include <bitset>

namespace fracdeal::internal::multigrid
{
  namespace
  {
    /// The number of the step from one node to another, or -1 if they are no neighbours.
    int step_between(const NodeGrid &grid, const Triple &from, const std::array<Index, 3> &to)
    {
      Triple step = {};
      for (std::size_t d = 0; d < 3; ++d)
      {
        step[d] = to[d] - from[d];
        if (std::abs(step[d]) <= 1)
          continue;
        if (!grid.periodic[d] || std::abs(step[d]) != grid.sizes[d] - 1)
          return -1;
        step[d] = step[d] > 0 ? -1 : 1;
      }
      return number_of(step);
    }
  } // namespace

  GridMatrix::GridMatrix(const NodeGrid &grid, const Shape shape)
    : grid(grid)
    , shape(shape)
  {
    for (int number = 0; number < n_steps_around; ++number)
      if (const unsigned int directions = directions_of(step_with(number));
          number != no_step && (directions & ~grid.long_directions()) == 0 &&
          std::bitset<3>(directions).count() <= static_cast<std::size_t>(shape))
        steps.push_back(number);

    // The first half of the steps lead back, and are the opposites of the second half.
    const auto half = static_cast<std::ptrdiff_t>(steps.size()) / 2;
    n_rows = 1 + half;
    for (std::ptrdiff_t k = 0; k < 2 * half; ++k)
    {
      const Triple step = step_with(steps[k]);
      neighbours.push_back(
        {grid.offset(step), k < half ? grid.offset(step, n_rows) + (half - k) * grid.pitch(0)
                                     : (k - half + 1) * grid.pitch(0)});
    }
    values = grid.make_array<double>(n_rows);
  }

  GridMatrix GridMatrix::copy_of(const SpatialMatrix &matrix, const Box &box)
  {
    const NodeGrid grid(box);
    Array<std::array<Index, 3>> places(box.n_dofs);
    grid.for_nodes([&](const Triple &node)
                   { std::copy(node.begin(), node.end(), places[dof_at(box, node)].begin()); });

    // A shape that is too small nearly always shows in the first few rows.
    for (const Shape shape : {Shape::none, Shape::along_axes})
      if (GridMatrix copy(grid, shape); copy.read(matrix, box, places))
        return copy;
    GridMatrix copy(grid, Shape::all);
    FRACDEAL_REQUIRE(copy.read(matrix, box, places), ExcNotSupported,
                     "Multigrid needs matrices that join only neighbouring nodes, as those of "
                     "differences and of elements of degree 1 do.");
    return copy;
  }

  bool GridMatrix::read(const SpatialMatrix &matrix,
                        const Box &box,
                        const Array<std::array<Index, 3>> &places)
  {
    // For each step, the offset of its entry, or -1 if it has none.
    std::array<std::ptrdiff_t, n_steps_around> offsets = {};
    offsets.fill(-1);
    for (std::size_t k = steps.size() / 2; k < steps.size(); ++k)
      offsets[steps[k]] = neighbours[k].weight;

    const double *sums = matrix.row_sums();
    std::atomic<bool> fits = true;
    grid.for_nodes(
      [&](const Triple &node)
      {
        if (!fits)
          return;
        const std::size_t row = dof_at(box, node);
        thread_local SpatialMatrix::Row entries;
        entries.clear();
        matrix.append_row(row, entries);
        double *own = &values[start_of(node)];
        own[0] = sums[row];
        for (const auto &[column, value] : entries)
        {
          const int step = value != 0 ? step_between(grid, node, places[column]) : no_step;
          if (step < 0 || (step > no_step && offsets[step] < 0))
            fits = false;
          else if (step > no_step)
            own[offsets[step]] += value;
        }
      });
    grid.copy_to_ghosts(values.data(), n_rows);
    return fits;
  }

  double GridMatrix::diagonal(const Triple &node) const
  {
    const double *own = &values[start_of(node)];
    double result = own[0];
    for (const kernels::Neighbour &neighbour : neighbours)
      result -= own[neighbour.weight];
    return result;
  }

  Array<float> GridMatrix::rounded(const double factor) const
  {
    Array<float> result(values.size());
    for_indices(values.size(), streaming_chunk,
                [&](const std::size_t i) { result[i] = static_cast<float>(factor * values[i]); });
    return result;
  }
} // namespace fracdeal::internal::multigrid
