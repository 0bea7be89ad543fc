#pragma once

// Newton's method on the windows of a march.
//
// It starts from an extrapolation of the last steps. For as long as that converges quickly, it
// corrects by an inverse that is at hand, such as the solver of the linear problem. Otherwise it
// takes the Jacobian anew, and halves a correction until the residual falls. A window on which it
// struggles is halved too, and grows again once Newton has an easy time. The stages of a step
// cannot be halved, and count as a single step.
//
// Where the diffusion grows steeply with u, a front may cross many cells in a step, and Newton's
// corrections at its foot point the wrong way. At a sink that saturates, they overshoot. Picard's
// iteration then brings u near the solution.

#include "solvers/nonlinear/window_equations.h"

namespace fracdeal::internal
{
  class NewtonWindows : public WindowSolver
  {
  public:
    /// `max_iterations` is for a single step. It keeps references. Each of the ranks has a part of
    /// the unknowns.
    NewtonWindows(WindowEquations &equations,
                  const TimeMatrix &time,
                  double tolerance,
                  unsigned int max_iterations,
                  const Communicator &ranks);

    std::size_t window_size() const override { return kernels::block_steps; }
    std::size_t n_coordinates() const override { return n; }
    bool wants_background() const override { return equations.wants_background(); }
    bool needs_original_norms() const override { return true; }

    /// An iteration counts once for each step of its window. Throws ExcNewtonFailed.
    unsigned int solve(const Window &window) override;

  private:
    using Residual = WindowEquations::Residual;

    /// Where one of the last few steps is kept. The initial value comes before the first.
    double *slot(const std::size_t step) { return recent.data() + step % kernels::block_steps * n; }
    double *last_step() { return slot(n_known + kernels::block_steps - 1); }

    /// Sets `u` to an extrapolation of those steps, or to the last of them.
    void guess(bool extrapolates);

    /// Takes `u` as the next steps, and hands them to their window too.
    void accept(const Window &part);

    /// The steps of `window` from `first` on that are to be solved together.
    Window take_part(const Window &window, std::size_t first) const;

    /// Solves a window, unless it is too long.
    bool solve_part(const Window &part);

    /// Improves `u` until it is the solution. If it fails, it leaves the cause.
    bool iterate(Range steps, unsigned int limit);

    /// The same for one step, by Picard's iteration with a try of Newton's now and then.
    bool iterate_by_picard(Range steps);

    /// Moves `u` by the correction, or by as much of it as lowers the residual. A correction that
    /// `is_trusted` need not lower it, and one that is not `fresh` is not halved. Returns the
    /// fraction that it took, which is 0 if it leaves `u` and `residual` as they were.
    double advance(Residual &residual, bool fresh, bool is_trusted);

    /// Of the solution so far, and of `u`.
    Extent extent_with_current() const;

    /// Throws ExcNewtonFailed.
    void fail(unsigned int step);

    WindowEquations &equations;
    const TimeMatrix &time;
    double tolerance;
    unsigned int max_iterations;
    Communicator ranks;
    std::size_t n;
    bool has_stages;

    /// The steps that are solved, and the room of slot().
    std::size_t n_known = 0;
    Array<double> recent;

    /// The room of the four blocks.
    Array<double> table;
    VectorBlock u = {};
    VectorBlock trial = {};
    VectorBlock r = {};
    VectorBlock correction = {};

    /// Of the steps so far, and what WindowEquations::start() has returned.
    Extent earlier;
    Extent offset;

    /// The steps of the next window, and how many easy ones must come before it grows.
    std::size_t length;
    unsigned int easy_windows_due = 0;

    unsigned int n_iterations = 0;
    std::string cause;

    /// Whether the iteration that failed had come close to a solution.
    bool was_close = false;
  };
} // namespace fracdeal::internal
