#pragma once

#include "base/extent.h"
#include "solvers/stepping/window_solver.h"

namespace fracdeal::internal
{
  /// The last few steps of a solution, from which the next ones are guessed.
  class RecentSteps
  {
  public:
    RecentSteps(const TimeMesh &mesh, std::size_t n_unknowns, const Communicator &ranks);

    /// The last step, or before the first the initial value, which the caller writes.
    double *last() { return slot(n_known + kernels::block_steps - 1); }

    /// Sets u to a guess for the next steps. Returns whether it has extrapolated, which it does if
    /// it may. If not, all are the last step.
    bool guess(VectorBlock u, bool may_extrapolate);

    /// Takes the next steps, and hands them to their window too. Returns their extent on all ranks.
    Extent add(ConstVectorBlock u, const Window &window);

  private:
    double *slot(const std::size_t step) { return ring.data() + step % kernels::block_steps * n; }

    const TimeMesh &mesh;
    Communicator ranks;
    std::size_t n;
    std::size_t n_known = 0;
    Array<double> ring;

    /// The unknowns that decide how to extrapolate.
    std::vector<std::size_t> sampled;
  };
} // namespace fracdeal::internal
