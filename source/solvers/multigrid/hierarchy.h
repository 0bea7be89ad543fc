#pragma once

#include "solvers/multigrid/local_masses.h"
#include "space/spatial_operator.h"

#include <deque>
#include <optional>

namespace fracdeal::internal::multigrid
{
  /// A V-cycle for (K + M T) x = b on a box, where T is that of a window of steps, or one shift.
  ///
  /// The coarse stiffness is P' K P, the coarse mass is lumped, and the coarsest level has one
  /// node. None of that depends on T, so one hierarchy serves all windows and time meshes. A cycle
  /// works in single precision and need not be exact: its caller takes the residual in double.
  class Hierarchy
  {
  public:
    /// `rate` is about the slowest that T will have. Throws ExcNotSupported unless the matrices
    /// join only neighbouring nodes, and are within `widest_ratio`.
    Hierarchy(const SpatialOperator &space,
              const Box &box,
              double rate,
              const MemoryField *field = nullptr);

    /// What single precision has room for: among the diagonal entries, and among the rates of T.
    static constexpr double widest_ratio = 1e24;

    void set_time(const kernels::StepMatrix<double> &time);

    /// In its place, with a MemoryField.
    void set_local(const BlockShapes &window)
    {
      last_time.reset();
      local->set(levels, window, unit);
    }

    /// A cycle has three parts, of which the first and the last work on the finest level. A caller
    /// may put stages of its own before and behind those. Together they set that level's x to
    /// about `unit` (K + M T)^-1 times its b.
    const Stages &way_down(const bool symmetric = false) { return ways(symmetric).front().down; }
    void solve_coarse(bool symmetric = false);
    const Stages &way_up(const bool symmetric = false) { return ways(symmetric).front().up; }

    /// dst = about (K + shift M)^-1 src by a symmetric cycle, for vectors of all unknowns.
    void apply(double shift, double *dst, const double *src);

    Level &finest() { return levels.front(); }

    const GridMatrix stiffness;
    const GridMatrix mass;

    /// For each unknown, the index of its node. The constrained ones share `no_node`.
    Array<Index> node_of;
    const Index no_node;

    /// The levels divide the matrices by this, so that they fit single precision in any units.
    double unit = 0;

    /// With a MemoryField.
    std::optional<LocalMasses> local;

  private:
    struct Ways
    {
      Stages down;
      Stages up;
    };

    /// For each level.
    const std::vector<Ways> &ways(bool symmetric);

    double rate;

    /// Whether some face has no Dirichlet values.
    bool has_open_face = false;

    std::deque<Level> levels;
    std::vector<Ways> all_ways[2];
    std::optional<kernels::StepMatrix<double>> last_time;
  };
} // namespace fracdeal::internal::multigrid
