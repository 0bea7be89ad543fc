#pragma once

#include "base/extent.h"
#include "solvers/multigrid/hierarchy.h"
#include "solvers/residual_bound.h"
#include "solvers/window_solver.h"

namespace fracdeal::internal::multigrid
{
  /// The solution and the residual of a window in double precision, on the nodes of a Hierarchy.
  ///
  /// Each correction is added to the solution, and its exact product is taken from the residual.
  /// So the residual is that of the true system, however rough a cycle is. Unlike one that is
  /// formed anew, it can fall below what rounding the solution causes at a high contrast.
  class WindowState
  {
  public:
    WindowState(const SpatialOperator &space, Hierarchy &hierarchy);

    /// For each step, the norms over the free unknowns of f, and of b = f - M p.
    struct Norms
    {
      double data[kernels::block_steps];
      double b[kernels::block_steps];
    };

    /// Takes b as the residual.
    Norms load(const Window &window);

    /// Replaces the solution of the last window by `guess` times it. The residual follows in the
    /// stage that it returns, which must run before any other.
    Pipeline::Stage start_from(const kernels::StepMatrix<double> &guess);

    /// Adds the finest level's x to the solution. Like the stage above, it sets that level's b to
    /// the new residual.
    Pipeline::Stage correction_stage();

    /// After one of these stages.
    double residual_norm() const;

    /// ResidualBound::error(), with a rate for each step.
    double error(const ResidualBound &bound, const kernels::Steps<double> &rates) const;

    /// Of the solution on the free unknowns.
    Extent extent(std::size_t n_steps) const;

    /// The solution at some nodes that are spread over the box.
    std::vector<kernels::Steps<double>> sample() const;

    /// Hands the solution to the window, and returns its extent.
    Extent store(const Window &window) const;

  private:
    void update(const Pipeline::Slice &slice, bool is_correction);

    /// Calls f(unknowns, their steps) for all unknowns, on all threads, and joins the extents.
    template <typename F>
    Extent for_solution(std::size_t n_steps, const F &f) const;

    const SpatialOperator &space;
    Hierarchy &hierarchy;
    const NodeGrid &grid;
    Array<kernels::Steps<double>> solution;
    Array<kernels::Steps<double>> residual;
    kernels::StepMatrix<double> time = {};

    /// The finest level gets the residual divided by this.
    double residual_unit = 1;

    /// Of that, for each slice.
    std::vector<double> squares;
  };

  /// T of a window. Steps that it lacks are cut off from the others.
  kernels::StepMatrix<double> time_of(const Window &window);
} // namespace fracdeal::internal::multigrid
