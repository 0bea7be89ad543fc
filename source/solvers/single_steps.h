#pragma once

#include "solvers/shifted_solver.h"
#include "solvers/window_solver.h"

namespace fracdeal::internal
{
  /// Solves windows of one step, for any symmetric problem: (K + T(n, n) M) u_n = f_n - M p_n. Its
  /// coordinates are the unknowns themselves.
  class SingleSteps : public WindowSolver
  {
  public:
    explicit SingleSteps(ShiftedSolver &solver);

    std::size_t window_size() const override { return 1; }
    std::size_t n_coordinates() const override { return u.size(); }
    bool needs_original_norms() const override { return true; }
    unsigned int solve(const Window &window) override;

  private:
    /// Sets u to a first guess: the line through the last two steps.
    void extrapolate(unsigned int step);

    /// How small the residual of a step must be, given the norms of its data and of b.
    double residual_goal(unsigned int step, double data_norm, double b_norm);

    ShiftedSolver &solver;
    const System &system;
    ShiftedSolver::Goal goal = {};

    /// The norm of the data so far, over the root of the number of steps.
    double mean_norm = 0;

    /// The right-hand side of the step, its solution and the one before, for the free unknowns.
    std::vector<double> b;
    std::vector<double> u;
    std::vector<double> previous;
  };
} // namespace fracdeal::internal
