#pragma once

#include "solvers/window_solver.h"
#include "system/problem_data.h"

#include <optional>

namespace fracdeal::internal
{
  /// Gets each step's solution, whole and with its constraints applied. It may throw to stop.
  using StepCallback = std::function<void(unsigned int step, const dealii::Vector<double> &values)>;

  struct MarchReport
  {
    /// Of all windows together.
    std::uint64_t iterations = 0;

    /// The true one, if it was asked for.
    std::optional<double> relative_residual;
  };

  /// The one loop through time. For each window it evaluates the data, takes out the background,
  /// gets the past from the history, has `solver` solve, and hands the steps to the callback, which
  /// may be empty. Collective: every rank does all the work, and an error on one is thrown on all.
  MarchReport march(const ProblemData &data,
                    WindowSolver &solver,
                    bool measure_residual,
                    const StepCallback &callback);
} // namespace fracdeal::internal
