#include "solvers/stepping/multigrid_windows.h"

#include "solvers/stepping/first_guess.h"

namespace fracdeal::internal
{
  namespace
  {
    /// Cycles that reduce the residual by less than this are accelerated.
    constexpr double slow_rate = 0.3;

    /// A cycle leaves between none and `rate` of each error, with one sign. Corrections that are
    /// lengthened by these factors in turn leave a third as much, by Chebyshev's polynomial.
    double weight_of(const unsigned int cycle, const double rate)
    {
      return 1 / (1 - (cycle % 2 == 0 ? 0.146 : 0.854) * rate);
    }
  } // namespace

  MultigridWindows::MultigridWindows(ShiftedSolver &solver)
    : solver(solver)
    , hierarchy(solver.hierarchy())
    , goals(solver)
    , state(std::in_place, solver.system->space, *hierarchy)
  {
  }

  bool MultigridWindows::iterate(const Window &window, unsigned int &n_cycles)
  {
    const multigrid::WindowState::Norms norms = state->load(window);
    ShiftedSolver::Goal goal = {};
    double residual_goal = 0;
    kernels::Steps<double> rates = {};
    for (std::size_t k = 0; k < window.steps.size(); ++k)
    {
      goal = goals.next(window, k, norms.data[k], norms.b[k]);
      residual_goal = std::hypot(residual_goal, goal.residual);
      rates.at[k] = goal.rate;
    }

    const auto error_is_allowed = [&]
    {
      const bool is_allowed = solver.allows(goal, state->error(solver.residual_bound(), rates),
                                            [&] { return state->extent(window.steps.size()); });
      bound_has_cost = bound_has_cost || !is_allowed;
      return is_allowed;
    };

    hierarchy->set_time(multigrid::time_of(window));
    state->start_from(residual_goal > 0
                        ? first_guess(solver.system->time_matrix().mesh, window.steps,
                                      solver.system->time_matrix().block_size(), state->sample())
                        : kernels::StepMatrix<double>());
    if (acceleration)
      acceleration->restart();

    // Now and then, the third of some plain cycles shows their rate.
    const bool measures_rate =
      window.steps.begin % (16 * solver.system->time_matrix().block_size()) == 0;

    double before[2] = {};
    double first_norm = 0;
    for (;; ++n_cycles)
    {
      const double norm = state->residual_norm();
      if (norm <= residual_goal && error_is_allowed())
        return true;
      if (n_cycles >= solver.most_cycles() || !std::isfinite(norm))
        return false;
      if (measures_rate && n_cycles == 3)
        rate = std::min(0.9 * norm / before[0], slow_rate);
      if (!acceleration && n_cycles > 3 && norm > slow_rate * slow_rate * before[1])
        acceleration.emplace(hierarchy->finest().grid.n_stored());

      // With an order above 1, stages can resonate with the cells, and relaxation then amplifies. A
      // cycle for a damped block still converges, and serves as a preconditioner.
      first_norm = n_cycles == 0 ? norm : first_norm;
      if (window.stages && solver.system->time_matrix().weights.wave_order > 0 && acceleration &&
          n_cycles == 8 && norm > 0.01 * first_norm)
      {
        kernels::StepMatrix<double> damped = multigrid::time_of(window);
        for (unsigned int k = 0; k < kernels::block_steps; ++k)
          damped.columns[k].at[k] += 0.7 * window.stages->shift;
        hierarchy->set_time(damped);
        acceleration->restart();
      }
      before[1] = std::exchange(before[0], norm);

      if (acceleration)
        state->cycle(*acceleration);
      else
        state->cycle(measures_rate && n_cycles < 3 ? 1 : weight_of(n_cycles, rate),
                     norm * rate <= residual_goal);
    }
  }

  unsigned int MultigridWindows::solve(const Window &window)
  {
    if (fallback)
      return fallback->solve(window);

    // The bound is sharpened only if that pays for the solve that it takes. That solve may find
    // that multigrid is too slow.
    if (bound_has_cost)
      solver.decay_rate(solver.system->time_matrix().lowest_rate());
    const StepGoals goals_before = goals;
    unsigned int n_cycles = 0;
    const bool is_solved = solver.kind() == SpatialSolver::multigrid && iterate(window, n_cycles);
    const auto iterations = static_cast<unsigned int>(n_cycles * window.steps.size());
    if (is_solved)
    {
      goals.earlier.add(state->store(window));
      return iterations;
    }

    state.reset();
    acceleration.reset();
    hierarchy.reset();
    solver.give_up_multigrid();
    return iterations + fallback.emplace(solver, goals_before).solve(window);
  }
} // namespace fracdeal::internal
