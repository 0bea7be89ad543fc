#pragma once

#include <cstdint>
#include <functional>
#include <vector>

namespace fracdeal::rivals
{
  /// D^alpha u - a div grad u = u - u^3 on the periodic unit square, with differences and L1.
  struct AllenCahn
  {
    unsigned int n_cells;
    double diffusion;
    std::function<double(double x, double y)> initial_value;
    double alpha;
    double end_time;
    unsigned int n_steps;

    /// Of each step's residual, beside the source.
    double tolerance;
  };

  struct AllenCahnResult
  {
    /// At the end time, with node (i, j) at i + j n_cells.
    std::vector<double> values;

    std::uint64_t newton_iterations = 0;

    /// Without making the mesh and the linear matrices.
    double seconds = 0;
  };

  /// As a careful user of deal.II writes it, and with nothing of fracdeal. It needs MPI.
  AllenCahnResult solve_with_deal_ii(const AllenCahn &problem);
} // namespace fracdeal::rivals
