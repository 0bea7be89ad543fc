#include "solvers/multigrid_windows.h"

#include "solvers/multigrid/first_guess.h"

#include <cstdio>

namespace fracdeal::internal
{
  namespace
  {
    using Stages = std::vector<multigrid::Pipeline::Stage>;

    Stages joined(Stages first, const Stages &second)
    {
      first.insert(first.end(), second.begin(), second.end());
      return first;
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
    const multigrid::Pipeline &pipeline = hierarchy->finest().pipeline;
    const Stages &up = hierarchy->way_up();
    const Stages &down = hierarchy->way_down();
    const Stages correct = {state->correction_stage()};
    const kernels::StepMatrix<double> guess =
      residual_goal > 0
        ? multigrid::first_guess(solver.system->time.mesh(), window.steps, state->sample())
        : kernels::StepMatrix<double>();
    pipeline.run(joined({state->start_from(guess)}, down));
    if (acceleration)
      acceleration->restart();

    static const bool trace = getenv("TRACE");
    static const double slow = getenv("SLOW") ? atof(getenv("SLOW")) : 0.3;
    double two_before = std::numeric_limits<double>::infinity();
    for (double before = two_before;; ++n_cycles)
    {
      const double norm = state->residual_norm();
      if (trace)
        fprintf(stderr, "%s%.1e ",
                n_cycles == 0  ? "\n"
                : acceleration ? "*"
                               : "",
                norm / residual_goal);
      if (norm <= residual_goal && error_is_allowed())
        return true;
      if (n_cycles >= solver.most_cycles() || !std::isfinite(norm))
        return false;
      if (!acceleration && n_cycles > 2 && norm > slow * slow * two_before)
        acceleration.emplace(hierarchy->finest().grid.n_stored());
      two_before = std::exchange(before, norm);

      hierarchy->solve_coarse();
      if (acceleration)
      {
        pipeline.run(up);
        acceleration->improve(hierarchy->finest().x.data());
      }
      pipeline.run(joined(joined(acceleration ? Stages() : up, correct), down));
    }
  }

  unsigned int MultigridWindows::solve(const Window &window)
  {
    if (fallback)
      return fallback->solve(window);

    // The bound is sharpened only if that pays for the solve that it takes.
    if (bound_has_cost)
      solver.decay_rate(solver.system->time_matrix().lowest_rate());
    unsigned int n_cycles = 0;
    const bool is_solved = iterate(window, n_cycles);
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
    return iterations + fallback.emplace(solver).solve(window);
  }
} // namespace fracdeal::internal
