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

    /// Whether multigrid applies, fits, and is the quickest.
    bool multigrid_pays() const;

    /// Of one solve by CG.
    double transforms_solve() const;

    double multigrid_setup() const;

    /// Of one step in a window, or else of one solve by CG.
    double multigrid_solve() const;

    /// Of a factorisation or AMG.
    double sparse_setup() const;
    double sparse_solve() const;

    /// Of AMG in any dimension, which a divided space takes.
    double amg_setup() const;
    double amg_solve() const;

    /// The cycles for a window beyond which a factorisation or AMG would be quicker.
    unsigned int most_cycles() const;

    std::size_t dim;
    std::size_t degree;
    bool has_differences;
    double n_dofs;

    /// Infinite if there are no transforms.
    double contrast;

    /// It counts only in a march.
    double tolerance;

    /// Whether all steps are solved in a march. If not, the low-rank solver takes a few dozen rough
    /// solves.
    bool is_march;
    double n_steps;

    /// The bytes that are free.
    double memory;

    /// Whether a march solves for the stages of steps, and so needs GMRES in the place of CG.
    bool has_stages = false;
  };
} // namespace fracdeal::internal
