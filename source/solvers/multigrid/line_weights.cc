#include "solvers/multigrid/line_weights.h"

#include <algorithm>

namespace fracdeal::internal::multigrid
{
  LineWeights::LineWeights(const GridMatrix &matrix)
    : matrix(matrix)
  {
    const Triple &sizes = matrix.grid.sizes;
    const auto are_equal = [&](const std::ptrdiff_t line, const std::ptrdiff_t other)
    {
      const auto agree_at = [&](const std::ptrdiff_t offset)
      {
        const double *entries = &matrix.values[line + offset];
        return std::equal(entries, entries + sizes[0], &matrix.values[other + offset]);
      };
      return agree_at(0) && std::all_of(matrix.neighbours.begin(), matrix.neighbours.end(),
                                        [&](const kernels::Neighbour &neighbour)
                                        { return agree_at(neighbour.weight); });
    };

    for (std::ptrdiff_t z = 0; z < sizes[2]; ++z)
      for (std::ptrdiff_t y = 0; y < sizes[1]; ++y)
      {
        std::ptrdiff_t start = matrix.start_of({0, y, z});
        if (y > 0 && are_equal(start, starts.back()))
          start = starts.back();
        else if (z > 0 && are_equal(start, starts[starts.size() - sizes[1]]))
          start = starts[starts.size() - sizes[1]];
        starts.push_back(start);
      }
  }
} // namespace fracdeal::internal::multigrid
