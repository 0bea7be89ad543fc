#pragma once

#include "solvers/multigrid/window_state.h"
#include "solvers/stepping/single_steps.h"

namespace fracdeal::internal
{
  /// Solves all steps of a window together, by cycles of multigrid. Its coordinates are the
  /// unknowns themselves.
  ///
  /// Cycles that converge slowly are accelerated. If that is not enough, it leaves this window and
  /// all later ones to SingleSteps.
  class MultigridWindows : public WindowSolver
  {
  public:
    /// The solver's kind must be `multigrid`.
    explicit MultigridWindows(ShiftedSolver &solver);

    std::size_t window_size() const override { return kernels::block_steps; }
    std::size_t n_coordinates() const override { return solver.system->n_dofs(); }
    bool needs_original_norms() const override { return true; }

    /// A cycle counts as one iteration for each step.
    unsigned int solve(const Window &window) override;

  private:
    /// Returns whether it has met the goals, and counts `n_cycles` up.
    bool iterate(const Window &window, unsigned int &n_cycles);

    ShiftedSolver &solver;
    std::shared_ptr<multigrid::Hierarchy> hierarchy;
    StepGoals goals;
    std::optional<multigrid::WindowState> state;
    std::optional<multigrid::Acceleration> acceleration;
    std::optional<SingleSteps> fallback;

    /// By which a plain cycle reduces the residual.
    double rate = 0;

    /// Whether the bound on the error has cost a cycle.
    bool bound_has_cost = false;
  };
} // namespace fracdeal::internal
