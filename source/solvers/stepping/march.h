#pragma once

#include "solvers/stepping/window_solver.h"
#include "system/window_streams.h"

#include <optional>

namespace fracdeal::internal
{
  struct MarchReport
  {
    /// Of all windows together.
    std::uint64_t iterations = 0;

    /// Those of Newton's method, for a nonlinear problem.
    std::uint64_t nonlinear_iterations = 0;

    /// The true one, if it was asked for.
    std::optional<double> relative_residual;

    /// What the source took, and that residual. Other methods do both apart from their solve.
    double source_seconds = 0;
    double residual_seconds = 0;
  };

  /// The one loop through time. For each window it gets the right-hand sides, takes out the
  /// background, gets the past from the history, has `solver` solve, and hands the solution on.
  /// Collective: each rank works on its local unknowns, which are all unless space is divided, and
  /// an error on one is thrown on all. A MemoryField needs the data for its initial values, and so
  /// does a ProblemData::level.
  MarchReport march(const System &system,
                    const WindowSource &source,
                    WindowSolver &solver,
                    bool measure_residual,
                    const WindowSink &sink,
                    const ProblemData *data = nullptr);
} // namespace fracdeal::internal
