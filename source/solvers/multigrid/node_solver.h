#pragma once

#include "solvers/multigrid/grid_matrix.h"

namespace fracdeal::internal::multigrid
{
  /// What relaxation needs of each node: the inverse of k + m T, where k and m are its diagonal
  /// entries and T is that of the window.
  ///
  /// A matrix for each node would be too much to store. But m may be off by 2% without harm to the
  /// cycle, and is rounded so that k / m takes few values. Nodes with the same value are of one
  /// kind, and share their inverse but for a factor.
  class NodeSolver
  {
  public:
    /// It works on K / unit, and on T / rate.
    NodeSolver(const GridMatrix &stiffness, const GridMatrix &mass, double unit, double rate);

    /// Finds the inverses for a T that is already divided by the rate.
    void set_time(const kernels::StepMatrix<double> &time);

    /// The inverse for a node is its `scale` times inverses[its kind]. It is about its scale alone
    /// if T is of no account on this level, and then `inverses` is empty.
    Array<float> scale;
    Array<std::uint16_t> kinds;
    std::vector<kernels::StepMatrix<float>> inverses;

  private:
    /// For each kind, k / (rate m).
    std::vector<double> ratios;
  };
} // namespace fracdeal::internal::multigrid
