#pragma once

// A is block lower triangular, so its steps can be solved a window at a time. The steps n of a
// window that starts at step w satisfy
//
//   K u_n + M (the sum of T(n, k) u_k over w <= k <= n) = f_n - M p_n,
//
// where the past p_n is that sum over k < w. The march provides f and p, and a WindowSolver finds
// u. With the scheme Radau a window is the stages of one step, and the sum runs over all of them.

#include "space/vector_block.h"
#include "system/local/block_shapes.h"
#include "time/history.h"

namespace fracdeal::internal
{
  struct Window
  {
    /// Its steps. Each block below has one vector for each.
    Range steps;

    /// T between them: time[i][j] belongs to the steps steps.begin + i and steps.begin + j.
    double time[kernels::block_steps][kernels::block_steps];

    /// If they are stages. Otherwise `time` is lower triangular.
    std::optional<StageBlock> stages;

    /// As TimeMatrix::shift().
    double shift(const std::size_t k) const { return stages ? stages->shift : time[k][k]; }

    /// If the memory differs from place to place, these blocks take the place of `time`. The past
    /// is then part of f, and `memory` is only room. All steps are solved together.
    const BlockShapes *local;

    /// The weakest of that memory over what `time` stands for, if that is less than 1.
    double weakness = 1;

    /// Holds f, with z at the constrained unknowns. The solver replaces the free entries by u.
    VectorBlock values;

    /// Holds p, in the solver's own coordinates. The solver replaces it by u in those coordinates,
    /// which is what the history remembers.
    VectorBlock memory;

    /// The constant that was taken out of the solution. If it is not zero, `original_norms` has the
    /// norm of each f over the free unknowns from before that.
    double background;
    double original_norms[kernels::block_steps];
  };

  /// It gets the windows of one march in order. It communicates only if space is divided.
  class WindowSolver
  {
  public:
    virtual ~WindowSolver() = default;

    /// The steps in a window, which must divide kernels::block_steps. The last may have fewer. It
    /// has no say with stages.
    virtual std::size_t window_size() const = 0;

    /// Whether it gains from several steps of one stage in a window with `local` blocks.
    virtual bool joins_local_steps() const { return false; }

    /// How many coordinates it has for a step. They may be any linear function of u, such as its
    /// modes, since the history treats each on its own.
    virtual std::size_t n_coordinates() const = 0;

    /// Whether the march is to take a constant out of the solution.
    virtual bool wants_background() const { return true; }

    /// Whether it reads Window::original_norms.
    virtual bool needs_original_norms() const { return false; }

    /// Returns the iterations that it took.
    virtual unsigned int solve(const Window &window) = 0;

    /// After an ExcNewtonFailed, the steps at the start of that window that hold their solution.
    std::size_t n_solved = 0;
  };
} // namespace fracdeal::internal
