#pragma once

#include "base/buffer.h"
#include "rivals/lanes.h"

#include <array>
#include <functional>

namespace fracdeal::rivals
{
  /// V(1,1) cycles with red-black Gauss-Seidel and full weighting for -div(a grad u) + shift u = f
  /// on a square or cube with zero boundary values, for eight complex shifts at once. One object
  /// serves one thread.
  class Multigrid
  {
  public:
    Multigrid(std::size_t dim,
              std::size_t n_cells,
              double lower,
              double length,
              const std::function<double(const std::array<double, 3> &)> &a);

    /// Values at the nodes, the boundary included and x fastest.
    ComplexLanes *rhs() { return levels[0].f.data(); }
    const ComplexLanes *solution() const { return levels[0].u.data(); }

    /// Solves from zero, until the relative residual is below `tolerance` if that is positive.
    /// Returns the cycles.
    unsigned int solve(const ComplexLanes &shifts, unsigned int max_cycles, double tolerance);

  private:
    struct Level
    {
      std::size_t n_cells;
      internal::Array<ComplexLanes> u;
      internal::Array<ComplexLanes> f;

      /// a / h^2 on the edges to the next node in each direction.
      std::vector<std::array<double, 3>> edges;
    };

    template <std::size_t dim>
    struct Cycle;

    std::size_t dimension;
    std::vector<Level> levels;
  };
} // namespace fracdeal::rivals
