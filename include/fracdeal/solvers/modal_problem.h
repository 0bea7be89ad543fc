#pragma once

/// @file
/// What PreconditionTwoSided::solve() hands to a Krylov solver. Nothing here is public.

#include <fracdeal/system/space_time_vector.h>

#include <deal.II/lac/precondition.h>

#include <functional>

/// @cond
namespace fracdeal::internal
{
  class TwoSided;

  /// A function as a matrix for deal.II's solvers.
  struct MatrixFunction
  {
    void vmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const { product(dst, src, false); }
    void Tvmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const { product(dst, src, true); }

    std::function<void(SpaceTimeVector &dst, const SpaceTimeVector &src, bool transpose)> product;
  };

  /// The equations matrix unknown = rhs, where `unknown` starts as zero. Nothing needs `rhs`
  /// afterwards.
  struct ModalProblem
  {
    /// The preconditioned matrix S in modal coordinates, or S' S for the normal equations.
    MatrixFunction matrix;
    SpaceTimeVector &unknown;
    SpaceTimeVector &rhs;

    /// Both vectors are this multiple of their modal coordinates, and `rhs` has this norm.
    double multiple;
    double rhs_norm;

    /// The constant that was taken out of the solution.
    double background;
  };

  /// Takes out the background, transforms in, lets `iterate` solve, and transforms out.
  /// `in_callers_units` gives the right-hand side the norm that the caller's residual has, so that
  /// an absolute tolerance means what it does with any other solver. That takes a pass over it.
  void solve_modal(const TwoSided &two_sided,
                   SpaceTimeVector &solution,
                   const SpaceTimeVector &rhs,
                   bool normal_equations,
                   bool in_callers_units,
                   const std::function<void(const ModalProblem &)> &iterate);
} // namespace fracdeal::internal
/// @endcond
