#include "solvers/spatial_costs.h"

#include "kernels/node_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    /// The values are for differences in 2D and 3D, and for elements in 2D and 3D.
    double pick(const SpatialCosts &costs, const std::array<double, 4> &values)
    {
      return values[(costs.has_differences ? 0 : 2) + (costs.dim == 3 ? 1 : 0)];
    }

    double tolerance_of_solves(const SpatialCosts &costs)
    {
      return costs.is_march ? costs.tolerance : 1e-3;
    }

    double digits(const SpatialCosts &costs)
    {
      return std::max(-std::log10(tolerance_of_solves(costs)), 1.);
    }

    double density(const SpatialCosts &costs)
    {
      return std::pow(static_cast<double>(costs.degree), static_cast<double>(costs.dim) - 1);
    }
  } // namespace

  double expected_iterations(const double condition, const double tolerance)
  {
    const double root = std::sqrt(std::max(condition, 1.01));
    return std::log(tolerance / 2) / std::log1p(-2 / (root + 1));
  }

  double SpatialCosts::transforms_solve() const
  {
    return 15 + (has_stages ? 3 : 1) * pick(*this, {11, 13, 13, 19}) *
                  expected_iterations(contrast, tolerance_of_solves(*this));
  }

  double SpatialCosts::multigrid_setup() const
  {
    return pick(*this, {330, 500, 450, 1100});
  }

  double SpatialCosts::multigrid_solve() const
  {
    // A single vector takes as long as a window, and the low-rank solver needs about nine digits of
    // it.
    return 6 + pick(*this, {3, 5, 4.5, 9}) * (is_march ? digits(*this) : 9. * kernels::block_steps);
  }

  double SpatialCosts::sparse_setup() const
  {
    return density(*this) * std::array{300., 4500., 6000.}[dim - 1];
  }

  double SpatialCosts::sparse_solve() const
  {
    return density(*this) * std::array{30., 80., 800.}[dim - 1];
  }

  double SpatialCosts::amg_setup() const
  {
    return density(*this) * std::array{800., 1500., 6000.}[dim - 1];
  }

  double SpatialCosts::amg_solve() const
  {
    return density(*this) * std::array{200., 300., 800.}[dim - 1];
  }

  bool SpatialCosts::multigrid_pays() const
  {
    // A factor that has next to no fill is quicker than any iteration.
    if (degree > 1 || dim == 1 || n_dofs < (dim == 3 ? 500 : 200))
      return false;
    if (const double bytes = n_dofs * pick(*this, {600, 650, 700, 1000}); bytes > 0.7 * memory)
      return false;
    const double n_solves = is_march ? n_steps : 25;
    const double n_lanes =
      is_march ? std::ceil(n_solves / kernels::block_steps) * kernels::block_steps : n_solves;
    return !transforms_pay() ||
           multigrid_setup() + n_lanes * multigrid_solve() < n_solves * transforms_solve();
  }

  unsigned int SpatialCosts::most_cycles() const
  {
    // A solve with a factor costs about log2(n_dofs) cycles. One by AMG costs more than any number
    // that multigrid could need if it converges at all, and so do the dozen that a stage takes.
    constexpr double cycle = 5;
    const double sparse = dim == 3 ? 100 : std::log2(n_dofs) + sparse_setup() / cycle / n_steps;
    return static_cast<unsigned int>(std::min(has_stages ? 100 : sparse, 100.) + digits(*this));
  }
} // namespace fracdeal::internal
