#pragma once

#include <cstddef>

namespace fracdeal::internal
{
  /// The iterations of CG or GMRES to a tolerance, from the rate of CG at this condition number.
  double expected_iterations(double condition, double tolerance);

  /// What the spatial solvers cost on a box with a coefficient that varies, in nanoseconds per
  /// spatial unknown on two cores. Only the ratios matter.
  struct SpatialCosts
  {
    /// Whether the transforms beat a factorisation or AMG. CG's iterations grow like the root of
    /// the contrast. In 3D the others cost more, and in 1D a factorisation is as quick as one
    /// iteration.
    bool transforms_pay() const { return dim > 1 && contrast <= (dim == 3 ? 100 : 10); }

    /// Whether multigrid applies, and is the quickest for so many solves.
    bool multigrid_pays(double n_solves, bool in_windows) const;

    /// Of one solve by CG.
    double transforms_solve() const;

    double multigrid_setup() const;

    /// Of all unknowns, with what a window takes.
    double multigrid_bytes() const;

    /// Of one step in a window, or else of one solve by CG.
    double multigrid_solve(bool in_windows) const;

    /// Of a factorisation or AMG.
    double sparse_setup() const;
    double sparse_solve() const;

    /// The cycles for a window beyond which those would be quicker for so many steps.
    unsigned int most_cycles(double n_steps) const;

    std::size_t dim;
    std::size_t degree;
    bool has_differences;
    double n_dofs;

    /// Infinite if there are no transforms.
    double contrast;
    double tolerance;
  };
} // namespace fracdeal::internal
