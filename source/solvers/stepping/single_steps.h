#pragma once

#include "solvers/spatial/shifted_solver.h"
#include "solvers/stepping/window_solver.h"

namespace fracdeal::internal
{
  /// Shares out the tolerance among the steps of a march, for a window solver that iterates.
  class StepGoals
  {
  public:
    explicit StepGoals(const ShiftedSolver &solver)
      : solver(solver)
    {
    }

    /// The goal of step k of a window, given the norms of its f and of f - M p over the free
    /// unknowns. Each step is asked for once, in order.
    ShiftedSolver::Goal next(const Window &window, std::size_t k, double data_norm, double b_norm);

    /// Of the solution so far. The window solver keeps it up to date.
    Extent earlier;

  private:
    const ShiftedSolver &solver;

    /// The norm of the data so far, over the root of the number of steps.
    double mean_norm = 0;
  };

  /// Solves one step at a time, for any problem: (K + T(n, n) M) u_n = f_n - M p_n, or the same for
  /// all stages of a step with their block of T. Its coordinates are the unknowns themselves.
  class SingleSteps : public WindowSolver
  {
  public:
    /// `goals` may have served earlier windows of the march.
    SingleSteps(ShiftedSolver &solver, const StepGoals &goals);

    std::size_t window_size() const override { return 1; }
    std::size_t n_coordinates() const override { return n; }
    bool needs_original_norms() const override { return true; }

    /// It also takes a longer window, one step after the other.
    unsigned int solve(const Window &window) override;

  private:
    /// Sets u to a first guess: the line through the ends of the last two steps.
    void extrapolate(unsigned int first_row);

    /// That which starts at row k of the window.
    unsigned int solve_step(const Window &window, std::size_t k);

    ShiftedSolver &solver;
    const System &system;
    StepGoals goals;
    std::size_t n;
    unsigned int n_stages;

    /// For the free unknowns: the right-hand side and the solution at each stage, and the end of
    /// the step before.
    std::vector<double> b;
    std::vector<double> u;
    std::vector<double> previous;
  };
} // namespace fracdeal::internal
