#pragma once

#include "solvers/shifted_solver.h"
#include "solvers/window_solver.h"

namespace fracdeal::internal
{
  /// Shares out the tolerance among the steps of a march, for a window solver that iterates.
  class StepGoals
  {
  public:
    explicit StepGoals(const ShiftedSolver &solver);

    /// The goal of step k of a window, given the norms of its f and of f - M p over the free
    /// unknowns. Each step is asked for once, in order.
    ShiftedSolver::Goal next(const Window &window, std::size_t k, double data_norm, double b_norm);

    /// Of the solution so far. The window solver keeps it up to date.
    Extent earlier;

  private:
    const TimeMatrix &time;
    double tolerance;

    /// The norm of the data so far, over the root of the number of steps.
    double mean_norm = 0;
  };
} // namespace fracdeal::internal
