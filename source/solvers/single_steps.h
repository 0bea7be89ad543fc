#pragma once

#include "solvers/step_goals.h"

namespace fracdeal::internal
{
  /// Solves windows of one step, for any symmetric problem: (K + T(n, n) M) u_n = f_n - M p_n. Its
  /// coordinates are the unknowns themselves.
  class SingleSteps : public WindowSolver
  {
  public:
    /// `goals` may have served earlier windows of the march.
    SingleSteps(ShiftedSolver &solver, const StepGoals &goals);

    std::size_t window_size() const override { return 1; }
    std::size_t n_coordinates() const override { return u.size(); }
    bool needs_original_norms() const override { return true; }

    /// It also takes a longer window, one step after the other.
    unsigned int solve(const Window &window) override;

  private:
    /// Sets u to a first guess: the line through the last two steps.
    void extrapolate(unsigned int step);

    unsigned int solve_step(const Window &window, std::size_t k);

    ShiftedSolver &solver;
    const System &system;
    StepGoals goals;

    /// The right-hand side of the step, its solution and the one before, for the free unknowns.
    std::vector<double> b;
    std::vector<double> u;
    std::vector<double> previous;
  };
} // namespace fracdeal::internal
