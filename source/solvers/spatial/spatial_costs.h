#pragma once

#include <fracdeal/solvers/spatial_solver.h>

#include <limits>

namespace fracdeal::internal
{
  class System;

  /// The iterations of CG or GMRES to a tolerance, from the rate of CG at this condition number.
  double expected_iterations(double condition, double tolerance);

  /// Runs a set-up, and tells whether that has done without ExcNotSupported.
  bool is_supported(const std::function<void()> &set_up);

  /// The one policy for the solver in space, with the costs behind it. Those are in nanoseconds per
  /// spatial unknown on two cores, and only their ratios matter.
  struct SpatialCosts
  {
    /// For a mesh that is no box. If it `is_march` all steps are solved, to the tolerance. If not,
    /// the low-rank solver takes a few dozen rough solves.
    SpatialCosts(const System &system, SpatialSolver wanted, double tolerance, bool is_march);

    /// Never `automatic`. It asks `can_factorize` only if nothing cheaper decides.
    SpatialSolver choose(const std::function<bool()> &can_factorize) const;

    /// What that solver takes once, and for each step or rough solve, if a factorisation is
    /// affordable.
    struct Price
    {
      double setup;
      double solve;
    };
    Price price() const;

    /// Whether the transforms beat a factorisation or AMG. CG's iterations grow like the root of
    /// the contrast. In 3D the others cost more, and in 1D a factorisation is as quick as one
    /// iteration.
    bool transforms_pay() const { return dim > 1 && contrast <= (dim == 3 ? 100 : 10); }

    /// The cycles for a window beyond which a factorisation or AMG would be quicker.
    unsigned int most_cycles() const;

    SpatialSolver wanted;
    double tolerance;
    bool is_march;
    bool is_divided;
    double n_dofs;
    double n_steps;
    bool has_equal_steps;

    /// Whether steps have stages. A march then needs GMRES in the place of CG.
    bool has_stages;

    /// price() needs these on any mesh, and the other members only on a box.
    std::size_t dim = 0;
    std::size_t degree = 1;

    /// Of a box. The contrast is infinite if there are no transforms.
    bool is_box = false;
    bool has_differences = false;
    bool is_exact = false;
    bool allows_multigrid = false;
    double contrast = std::numeric_limits<double>::infinity();

    /// The bytes that are free.
    double memory = std::numeric_limits<double>::infinity();
  };
} // namespace fracdeal::internal
