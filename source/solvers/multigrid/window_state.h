#pragma once

#include "base/extent.h"
#include "solvers/all_at_once/residual_bound.h"
#include "solvers/multigrid/acceleration.h"
#include "solvers/multigrid/hierarchy.h"
#include "solvers/stepping/window_solver.h"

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

    /// Replaces the solution of the last window by `guess` times it, and gives the hierarchy this
    /// window's T.
    void start_from(const kernels::StepMatrix<double> &guess);

    /// Adds the correction of one cycle, times a weight. Unless it `may_be_last`, it begins the
    /// next cycle too, while the residual is in the cache.
    void cycle(double weight, bool may_be_last);

    /// Adds what the acceleration makes of that correction.
    void cycle(Acceleration &acceleration);

    double residual_norm() const;

    /// ResidualBound::error(), with a rate for each step.
    double error(const ResidualBound &bound, const kernels::Steps<double> &rates) const
    {
      return bound.error(residual.data(), hierarchy.node_of.data(), rates);
    }

    /// Of the solution on the free unknowns.
    Extent extent(const std::size_t n_steps) const { return gather(n_steps, nullptr); }

    /// About the product of the solution with the matrix of one step, at some nodes that are spread
    /// over the box. It weighs the parts of the solution as a residual does.
    std::vector<kernels::Steps<double>> sample();

    /// Hands the solution to the window, and returns its extent.
    Extent store(const Window &window) const { return gather(window.steps.size(), &window); }

  private:
    /// Runs `before`, then takes the change from the residual, and may go on down. The change is
    /// the finest level's x times the weight, or without one the whole solution.
    void update(const Stages &before, std::optional<double> weight, bool goes_down);
    void update(const Pipeline::Slice &slice, std::optional<double> weight);

    /// The part of that for the nodes from `first` to `end` that have several kinds of memory.
    void update_mixed(std::ptrdiff_t first, std::ptrdiff_t end, bool is_change, double factor);

    /// A cycle up to its way up on the finest level.
    void solve_coarse();

    /// Returns the extent of the solution, and hands it to the window if there is one.
    Extent gather(std::size_t n_steps, const Window *window) const;

    const SpatialOperator &space;
    Hierarchy &hierarchy;
    const NodeGrid &grid;

    /// For each line, where its entries of K and of M are read. Lines with equal entries, as most
    /// of a mass matrix has, are all read from the first of them, which then stays in the cache.
    const std::vector<const double *> stiffness_lines;
    const std::vector<const double *> mass_lines;

    Array<kernels::Steps<double>> solution;
    Array<kernels::Steps<double>> residual;
    kernels::StepMatrix<double> time = {};

    /// As in Window.
    const BlockShapes *local = nullptr;

    /// The finest level gets the residual divided by this.
    double residual_unit = 1;

    /// Whether the next cycle has been begun.
    bool has_gone_down = false;

    /// Of the residual in that unit, for each slice.
    std::vector<double> squares;

    /// For each tile of unknowns, whether none is constrained.
    std::vector<bool> is_free;
  };

  /// T of a window. Steps that it lacks are cut off from the others.
  kernels::StepMatrix<double> time_of(const Window &window);
} // namespace fracdeal::internal::multigrid
