#pragma once

/// @file
/// How TimeStepper and SolverLowRank solve with K + shift M.

#include <fracdeal/base/compatibility.h>

#include <functional>

namespace fracdeal
{
  /// The solver in space. Each one is the preconditioner of a CG iteration, unless it is exact.
  /// If K is not symmetric, GMRES takes the place of CG.
  enum class SpatialSolver
  {
    /// `transforms` for constant coefficients on a box, and `multigrid` for others where it pays,
    /// or else `transforms` at a low contrast. Elsewhere `factorization`, or `amg` where that would
    /// take too much time or memory and MPI is initialised. One that turns out slow gives way to
    /// the next.
    automatic,

    /// The transforms of PreconditionTwoSided, which need a box.
    transforms,

    /// CHOLMOD's sparse Cholesky factorisation, or UMFPACK's LU if K is not symmetric.
    factorization,

    /// Algebraic multigrid from Trilinos ML. MPI must be initialised.
    amg,

    /// SpatialSettings::own_solver.
    own,

    /// Geometric multigrid, for differences or elements of degree 1 on a box, with a symmetric K.
    /// It follows jumps and anisotropy in the coefficient. TimeStepper runs it on eight steps at
    /// once, without CG.
    multigrid
  };

  /// What TimeStepper and SolverLowRank both need to know.
  struct SpatialSettings
  {
    /// The error at every node and step is at most 100 tolerance (max u - min u), plus what
    /// rounding u costs. Also |f - A u| / |f| is at most the tolerance, as far as rounding allows.
    double tolerance = 1e-7;

    /// The solver in space.
    SpatialSolver spatial_solver = SpatialSolver::automatic;

    /// Sets x to about (K + shift M)^-1 b for the condensed matrices, and is used if it is given.
    /// Both vectors are whole on each rank, and their constrained entries are zero or ignored.
    /// It must not communicate.
    std::function<void(double shift, dealii::Vector<double> &x, const dealii::Vector<double> &b)>
      own_solver = {};

    /// A spatial solve that takes more iterations, or that rounding keeps from the tolerance,
    /// throws `SolverControl::NoConvergence`.
    unsigned int max_spatial_iterations = 2000;
  };
} // namespace fracdeal
