#pragma once

/// @file
/// The ways to solve for all steps.

namespace fracdeal
{
  /// How the system of all steps is solved.
  enum class Method
  {
    /// The one that a cost model expects to be fastest, among those that fit in memory. One that
    /// fails or turns out slow gives way to the next.
    automatic,

    /// GMRES with PreconditionTwoSided, on a box.
    gmres,

    /// CG on the normal equations, with the same preconditioner.
    ncg,

    /// SolverDirect, for constant coefficients on a box.
    direct,

    /// GMRES alone, as a yardstick. Its tolerance bounds the residual, and not the error.
    unpreconditioned,

    /// TimeStepper, which takes any problem.
    stepping,

    /// SolverLowRank, for a linear problem on any mesh.
    low_rank
  };
} // namespace fracdeal
