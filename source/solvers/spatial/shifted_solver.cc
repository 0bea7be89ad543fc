#include "solvers/spatial/shifted_solver.h"

#include "base/norm.h"

#include <deal.II/lac/solver_control.h>

namespace fracdeal::internal
{
  namespace
  {
    using NoConvergence = dealii::SolverControl::NoConvergence;

    std::vector<double> uneven_row_sizes(const System &system)
    {
      const Communicator &ranks = system.space.ranks();
      std::vector<double> sizes = system.space.stiffness().diagonal();
      kernels::simd().combine(sizes.data(), 1, sizes.data(), system.time_matrix().lowest_rate(),
                              system.space.mass().diagonal().data(), sizes.size());
      const double largest = ranks.max(*std::max_element(sizes.begin(), sizes.end()));
      for (double &size : sizes)
        size = size > 0 ? size / largest : 1;
      return ranks.min(*std::min_element(sizes.begin(), sizes.end())) < 0.02
               ? sizes
               : std::vector<double>();
    }
  } // namespace

  ShiftedSolver::ShiftedSolver(std::shared_ptr<const System> given,
                               const SpatialSettings &settings,
                               const std::vector<double> &shifts,
                               const GridSource &grid,
                               const DistributedSolver &own)
    : ShiftedInverse(std::move(given), settings, shifts, grid, own)
  {
    system->communicator.run_and_share_errors(
      [&]
      {
        bound.emplace(space, system->time_matrix().resonance());
        row_sizes = uneven_row_sizes(*system);
        if (space.is_symmetric())
          cg.emplace(system->n_dofs(), space.ranks());
        gmres.emplace(row_sizes, space.ranks());
      });
  }

  SpatialGmres::Problem ShiftedSolver::problem_for(const double shift, const StageBlock *stages)
  {
    const std::size_t n = system->n_dofs();
    if (local != nullptr)
    {
      const std::size_t count = local->history.n_rows;
      LocalInverse &inverse = *local_inverse ? **local_inverse : local_inverse->emplace(space);
      const SpatialSolver wanted =
        kind() == SpatialSolver::amg ? kind() : SpatialSolver::factorization;
      if (std::exchange(local_kind, wanted) != wanted)
        inverse.open(*local, wanted);
      return {n * count,
              [this, n, count](double *dst, const double *src)
              {
                space.stiffness().multiply({dst, n, count}, 0, 1, {src, n, count}, {0, n});
                local->history.add_product({dst, n, count}, 1, {src, n, count});
              },
              [&inverse, n, count](double *dst, const double *src) {
                inverse.apply({dst, n, count}, {src, n, count});
              },
              inverse.is_exact()};
    }
    if (stages != nullptr)
      return {n * stages->size,
              [this, n, stages](double *dst, const double *src) {
                multiply_stages(space, *stages, {dst, n, stages->size}, {src, n, stages->size});
              },
              [this, n, stages](double *dst, const double *src) {
                precondition(*stages, {dst, n, stages->size}, {src, n, stages->size});
              },
              banded() != nullptr};

    Level &level = level_for(shift);
    if (!level.product)
      level.product = space.shifted_product(level.shift);
    return {n, [&level, shift](double *dst, const double *src) { level.product(shift, dst, src); },
            [this, shift](double *dst, const double *src) { precondition(shift, dst, src); }};
  }

  double ShiftedSolver::iterate(const double shift,
                                double *x,
                                const double *b,
                                const ConjugateGradients::Test &is_done,
                                unsigned int &iterations,
                                const StageBlock *stages)
  {
    double last_norm = 0;
    const ConjugateGradients::Test test = [&](const double *r, const double unit, const double norm)
    {
      last_norm = norm;
      return is_done(r, unit, norm);
    };
    const auto run = [&](const unsigned int limit)
    {
      const SpatialGmres::Problem problem = problem_for(shift, stages);
      const unsigned int most = std::min(limit, settings.max_spatial_iterations);
      return cg && stages == nullptr
               ? cg->solve(problem.matrix, problem.preconditioner, x, b, test, iterations, most)
               : gmres->solve(problem, x, b, test, iterations, most);
    };

    ++n_solves;
    while (is_on_trial())
    {
      if (run(iterations + patience()))
        return last_norm;

      // A divided space takes AMG where a whole one would factorise, so that trial does not count.
      iterations = system->is_divided() ? 0 : iterations;
      reconsider(iterations < settings.max_spatial_iterations);
    }
    AssertThrow(run(settings.max_spatial_iterations), NoConvergence(iterations, last_norm));
    return last_norm;
  }

  void ShiftedSolver::solve_from_zero(const double shift,
                                      double *x,
                                      const double *b,
                                      const ConjugateGradients::Test &is_done)
  {
    unsigned int iterations = 0;
    if (is_exact(shift))
    {
      ++n_solves;
      precondition(shift, x, b);
    }
    else
      iterate(shift, x, b, is_done, iterations);
  }

  double ShiftedSolver::inverse_error(const double shift)
  {
    Level &level = level_for(shift);
    if (!level.inverse_error)
    {
      // Rounding does the most harm to a solution that is constant where the coefficient is high.
      std::vector<double> x(system->n_dofs());
      std::vector<double> b(x.size());
      kernels::simd().combine(b.data(), 1, space.stiffness().row_sums(), level.shift,
                              space.mass().row_sums(), b.size());
      precondition(shift, x.data(), b.data());
      for (double &value : x)
        value -= 1;
      space.constraints.set_zero(x.data());
      level.inverse_error = extent_of(x.data(), x.size(), space.ranks()).magnitude();
    }
    return *level.inverse_error;
  }

  double ShiftedSolver::decay_rate(const double shift)
  {
    // A flow can hold back what diffusion alone would carry to the boundary.
    if (kind() == SpatialSolver::transforms && space.is_symmetric())
    {
      // A constant source lifts the solution by less than 2.5 over the least eigenvalue.
      const double slowest = model->basis.least_eigenvalue + system->time_matrix().lowest_rate();
      return bound->decay_rate = 0.4 * std::min(model->safe_least_ratio(), 1.) * slowest;
    }
    if (const std::optional<double> shown = level_for(shift).decay_rate)
      return bound->decay_rate = std::max(bound->decay_rate, *shown);

    // With (K + s M) y = M 1 we have K y >= (1 - s max y) M 1, so y over that factor lies above the
    // solution for a constant source.
    constexpr double slack = 0.1;
    const double s = level_for(shift).shift;
    const std::vector<double> &volumes = bound->volumes();
    std::vector<double> y(volumes.size());
    std::vector<double> b = volumes;
    space.constraints.set_zero(b.data());
    solve_from_zero(s, y.data(), b.data(),
                    [&](const double *r, const double unit, double)
                    {
                      return unit * space.ranks().max(kernels::simd().largest_quotient(
                                      r, volumes.data(), 0, volumes.data(), y.size())) <=
                             slack;
                    });
    if (const double largest = extent_of(y.data(), y.size(), space.ranks()).magnitude();
        largest > 0)
      bound->decay_rate = std::max(bound->decay_rate, (1 - slack) / largest - s);
    level_for(shift).decay_rate = bound->decay_rate;
    return bound->decay_rate;
  }

  bool ShiftedSolver::allows(const Goal &goal,
                             const double error,
                             const std::function<Extent()> &current) const
  {
    // A third of the budget goes to the residual, and as much to rounding.
    Extent extent = goal.earlier;
    const auto fits = [&]
    {
      return 3 * error <= allowed_error(settings.tolerance, extent.width(),
                                        extent.magnitude() + std::abs(goal.background));
    };
    if (fits())
      return true;
    extent.add(current());
    return fits();
  }

  unsigned int ShiftedSolver::solve(
    const double shift, double *x, const double *b, const Goal &goal, const StageBlock *stages)
  {
    // The error of one step lives on in the later ones, and all together come to this many.
    const double growth = std::max(shift / std::max(goal.rate, bound->decay_rate), 1.);
    if (stages == nullptr && is_exact(shift) &&
        (exact_basis() != nullptr ||
         is_negligible(growth * inverse_error(shift), settings.tolerance)))
    {
      solve_from_zero(shift, x, b, {});
      return 0;
    }

    // A band is solved so closely that the bound needs no help.
    if (local == nullptr && (stages == nullptr || banded() == nullptr))
      decay_rate(shift);

    const std::size_t count = local != nullptr    ? local->history.n_rows
                              : stages != nullptr ? stages->size
                                                  : 1;
    const std::size_t n = count * system->n_dofs();
    const auto error_for = [&](const double *r)
    {
      double error = 0;
      for (std::size_t k = 0; k < count; ++k)
        error = std::max(error, bound->error(r + k * system->n_dofs(), goal.rate));
      return error;
    };
    const auto is_allowed = [&](const double error)
    { return allows(goal, error, [&] { return extent_of(x, n, space.ranks()); }); };

    // CG updates its residual, and so does not see its own rounding. Where that may matter, it
    // starts again from the true residual until a round changes too little to do harm.
    const double rounding = bound->relative_rounding(shift, goal.rate);
    const bool checks = !is_negligible(rounding, settings.tolerance);
    double residual = goal.residual;
    std::vector<double> change;
    unsigned int iterations = 0;
    for (double previous = std::numeric_limits<double>::infinity();;)
    {
      change.assign(x, checks ? x + n : x);
      const double last_norm = iterate(
        shift, x, b,
        [&](const double *r, const double unit, const double norm)
        { return norm <= residual && is_allowed(unit * error_for(r)); },
        iterations, stages);
      if (!checks)
        return iterations;
      kernels::simd().combine(change.data(), 1, change.data(), -1, x, n);
      const double size = extent_of(change.data(), n, space.ranks()).magnitude();
      if (is_allowed(std::min(rounding, growth) * size) ||
          size <= 16 * std::numeric_limits<double>::epsilon() *
                    extent_of(x, n, space.ranks()).magnitude())
        return iterations;
      AssertThrow(size < 0.5 * previous, NoConvergence(iterations, last_norm));
      previous = size;
      residual = std::numeric_limits<double>::infinity();
    }
  }

  void ShiftedSolver::solve_roughly(const double shift,
                                    double *x,
                                    const double *b,
                                    const double reduction)
  {
    const auto scaled_norm = [&](const double *values)
    {
      std::vector<double> scaled(row_sizes.size());
      std::transform(values, values + scaled.size(), row_sizes.begin(), scaled.begin(),
                     std::divides<>());
      return space.ranks().norm(norm_of(scaled));
    };
    const double plain_goal = reduction * norm_of(b, system->n_dofs(), space.ranks());
    const double scaled_goal = reduction * scaled_norm(b);
    solve_from_zero(shift, x, b,
                    [&](const double *r, const double unit, const double norm)
                    { return norm <= plain_goal && unit * scaled_norm(r) <= scaled_goal; });
  }

  double ShiftedSolver::largest_response(const double shift, const double *b, const double enough)
  {
    if (const double without_solve = bound->error(b, shift); without_solve <= enough)
      return without_solve;
    const double resonance = system->time_matrix().resonance();
    std::vector<double> x(system->n_dofs());
    double doubt = 0;
    solve_from_zero(shift, x.data(), b,
                    [&](const double *r, const double unit, double)
                    {
                      const double size =
                        resonance * extent_of(x.data(), x.size(), space.ranks()).magnitude();
                      doubt = unit * bound->error(r, shift);
                      return size + doubt <= enough || doubt <= 0.5 * size;
                    });
    return resonance * extent_of(x.data(), x.size(), space.ranks()).magnitude() + doubt;
  }
} // namespace fracdeal::internal
