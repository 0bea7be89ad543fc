#include "solvers/spatial/spatial_costs.h"

#include "kernels/node_kernels.h"
#include "system/system.h"

namespace fracdeal::internal
{
  namespace
  {
    using Price = SpatialCosts::Price;

    /// The values are for differences in 2D and 3D, and for elements in 2D and 3D.
    double pick(const SpatialCosts &costs, const std::array<double, 4> &values)
    {
      return values[(costs.has_differences ? 0 : 2) + (costs.dim == 3 ? 1 : 0)];
    }

    /// The values are for elements of degree 1 in 1D, 2D and 3D.
    double pick_sparse(const SpatialCosts &costs, const std::array<double, 3> &values)
    {
      return std::pow(costs.degree, costs.dim - 1) * values[costs.dim - 1];
    }

    double digits(const SpatialCosts &costs)
    {
      return std::max(-std::log10(costs.tolerance), 1.);
    }

    Price by_transforms(const SpatialCosts &costs)
    {
      const double iterations =
        expected_iterations(costs.contrast, costs.is_march ? costs.tolerance : 1e-3);
      return {0, 15 + (costs.is_march && costs.has_stages ? 3 : 1) * pick(costs, {11, 13, 13, 19}) *
                        iterations};
    }

    Price by_multigrid(const SpatialCosts &costs)
    {
      // A single vector takes as long as a window, and the low-rank solver needs about nine digits
      // of it.
      const double n_cycles = costs.is_march ? digits(costs) : 9. * kernels::block_steps;
      return {pick(costs, {330, 500, 450, 1100}), 6 + pick(costs, {3, 5, 4.5, 9}) * n_cycles};
    }

    Price by_factorization(const SpatialCosts &costs)
    {
      return {pick_sparse(costs, {300, 4500, 6000}), pick_sparse(costs, {30, 80, 800})};
    }

    Price by_amg(const SpatialCosts &costs)
    {
      return {pick_sparse(costs, {800, 1500, 6000}), pick_sparse(costs, {200, 300, 800})};
    }

    /// Whether multigrid applies, fits, and is the quickest.
    bool multigrid_pays(const SpatialCosts &costs)
    {
      // A factor that has next to no fill is quicker than any iteration.
      if (!costs.allows_multigrid || costs.degree > 1 || costs.dim == 1 ||
          costs.n_dofs < (costs.dim == 3 ? 500 : 200) ||
          costs.n_dofs * pick(costs, {600, 650, 700, 1000}) > 0.7 * costs.memory)
        return false;
      const double n_solves = costs.is_march ? costs.n_steps : 25;
      const double n_lanes = costs.is_march
                               ? std::ceil(n_solves / kernels::block_steps) * kernels::block_steps
                               : n_solves;
      const Price cycles = by_multigrid(costs);
      return !costs.transforms_pay() ||
             cycles.setup + n_lanes * cycles.solve < n_solves * by_transforms(costs).solve;
    }
  } // namespace

  double expected_iterations(const double condition, const double tolerance)
  {
    const double root = std::sqrt(std::max(condition, 1.01));
    return std::log(tolerance / 2) / std::log1p(-2 / (root + 1));
  }

  bool is_supported(const std::function<void()> &set_up)
  {
    try
    {
      set_up();
      return true;
    }
    catch (const ExcNotSupported &)
    {
      return false;
    }
  }

  SpatialCosts::SpatialCosts(const System &system,
                             const SpatialSolver wanted,
                             const double tolerance,
                             const bool is_march)
    : wanted(wanted)
    , tolerance(tolerance)
    , is_march(is_march)
    , is_divided(system.is_divided())
    , n_dofs(static_cast<double>(system.n_global_dofs()))
    , n_steps(static_cast<double>(system.n_steps()))
    , has_equal_steps(system.time_matrix().steps().is_uniform())
    , has_stages(system.time_matrix().n_stages() > 1)
  {
  }

  SpatialSolver SpatialCosts::choose(const std::function<bool()> &can_factorize) const
  {
    if (wanted != SpatialSolver::automatic)
      return wanted;
    if (!is_exact && multigrid_pays(*this))
      return SpatialSolver::multigrid;
    if (is_exact || transforms_pay())
      return SpatialSolver::transforms;
    return !is_divided && can_factorize() ? SpatialSolver::factorization : SpatialSolver::amg;
  }

  Price SpatialCosts::price() const
  {
    const SpatialSolver kind = choose([] { return true; });
    if (kind == SpatialSolver::multigrid)
      return by_multigrid(*this);
    if (kind == SpatialSolver::transforms && std::isfinite(contrast))
      return is_exact ? Price{0, 10} : by_transforms(*this);

    // The low-rank solver has a few shifts.
    const Price one = is_divided ? by_amg(*this) : by_factorization(*this);
    if (!is_march)
      return {2.5 * one.setup, 15 + one.solve};

    // Stages take a band on a line, and else a dozen solves each, and a set-up for each step.
    if (has_stages && dim == 1)
      return {0, 2 * one.solve};
    if (has_stages)
      return {by_factorization(*this).setup * (has_equal_steps ? 1 : n_steps / 16), 12 * one.solve};

    // Each shift needs a set-up of its own, and between them a factorisation needs CG.
    if (!has_equal_steps)
      return {8 * one.setup, 15 + (is_divided ? 1 : 4) * one.solve};
    return {one.setup, 15 + one.solve};
  }

  unsigned int SpatialCosts::most_cycles() const
  {
    // A solve with a factor costs about log2(n_dofs) cycles. One by AMG costs more than any number
    // that multigrid could need if it converges at all, and so do the dozen that a stage takes.
    constexpr double cycle = 5;
    const double sparse = dim == 3 || has_stages
                            ? 100
                            : std::log2(n_dofs) + by_factorization(*this).setup / cycle / n_steps;
    return static_cast<unsigned int>(std::min(sparse, 100.) + digits(*this));
  }
} // namespace fracdeal::internal
