#pragma once

// The Galerkin projection of the low-rank solver. With one column of U per step, the problem is
//
//   K U + M U T' = B C',
//
// where B holds a few vectors in space and C their factors in time. The solution is sought as
// U = W Y', for a small basis W with W' M W = I. Multiplying by W' and transposing gives
//
//   Y (W' K W)' + T Y = C B' W,
//
// which is a ReducedProblem.
//
// The residual is [B, K W, M W] [C, -Y, -T Y]'. A QR factorisation of the first factor grows with
// W. So the residual is Q Z' with an orthonormal Q, and its norm is that of Z, which needs no
// squares that cancel. In the code, Q is `range` and Z is `defect`.

#include "solvers/low_rank/compression.h"
#include "solvers/low_rank/reduced_problem.h"
#include "system/system.h"

#include <array>

namespace fracdeal::internal
{
  class Projection
  {
  public:
    /// Starts with Y = 0, and with the basis that an earlier time mesh has left, if any.
    /// `row_sizes` is as in ShiftedSolver.
    Projection(const System &system, Factors rhs, const std::vector<double> &row_sizes);

    std::size_t rank() const { return basis.size(); }

    /// Takes what is new in a vector into the basis.
    void extend(Column vector);

    /// Solves for Y, and computes the residual.
    void solve(double tolerance);

    /// The norm of the right-hand side, and that of the residual over it.
    double data_norm = 0;
    double residual = 0;

    /// The largest such ratio when rows are divided by their sizes, or steps multiplied by theirs.
    /// The plain norm overlooks a low coefficient beside a high one, and the late steps of a graded
    /// mesh beside the first.
    double worst_residual = 0;

    /// Up to `count` leading left singular vectors of that residual, with norm 1.
    TallMatrix leading_directions(const std::size_t count) const
    {
      return leading_directions(count, weightings[worst_weighting], worst_is_scaled);
    }

    /// The same for the residual with each step multiplied by its weight, if there are any, and
    /// with its rows divided by their sizes if `scaled`.
    TallMatrix leading_directions(std::size_t count, const Column &step_weights, bool scaled) const;

    /// For each row, a bound on the residual times the weight at any step.
    Column residual_envelope(const Column &step_weights) const;

    /// The step at which the solution has its largest norm.
    unsigned int peak_step() const;

    Column solution_at(std::size_t step) const;

    /// W and Y, which this object gives up.
    Factors take_solution();

  private:
    /// The residual with each row divided by its size, if sizes are given.
    struct ScaledResidual
    {
      /// Divides a column by the row sizes, takes it into `range`, and returns its coordinates.
      Column append(Column column);

      /// Multiplies by the row sizes, which undoes the scaling.
      void unscale(Column &column) const;

      /// Brings `range_in_basis` up to date.
      void project(const TallMatrix &basis);

      /// Empty for the plain residual.
      Column row_sizes;

      /// B, K W and M W in the coordinates of `range`.
      OrthonormalBasis range = {};
      TallMatrix data_part = {};
      TallMatrix stiffness_part = {};
      TallMatrix mass_part = {};

      /// The right-hand side is `range` times the transpose of this. Vectors that join `range`
      /// later have no part in it, and no column here.
      TallMatrix rhs = {};

      /// The residual is `range` times the transpose of this.
      TallMatrix defect = {};

      /// For each vector of W, its inner products with `range` times the row sizes.
      TallMatrix range_in_basis = {};

      /// Of the right-hand side, for each of the weightings.
      std::array<double, 2> norms = {};
    };

    /// What another time mesh can go on from.
    struct Subspace
    {
      TallMatrix basis;
      TallMatrix stiffness;
      std::vector<ScaledResidual> scalings;
    };

    /// Computes the residual in each scaling and its norms, given T Y.
    void measure(const TallMatrix &derivative);

    /// W' K W is only known to rounding of its largest entry. Solves for the true residual make
    /// that good.
    void refine(const ReducedProblem &reduced, double tolerance);

    const System &system;

    /// Those that have a part of each vector in space. All of them have the factors in time.
    const Communicator &ranks = system.space.ranks();

    std::shared_ptr<Subspace> subspace;
    TallMatrix &basis = subspace->basis;

    /// W' K W by columns, or its upper triangle if it is symmetric, and B' W.
    TallMatrix &stiffness = subspace->stiffness;
    TallMatrix loads;

    /// C is scaled to a right-hand side of norm 1.
    Factors data;

    /// Y, for that C.
    TallMatrix solution;

    /// The plain one first.
    std::vector<ScaledResidual> &scalings = subspace->scalings;

    /// Weights of the steps: none, and unless the mesh is uniform also their shares of the run.
    TallMatrix weightings = TallMatrix(1);

    /// Where `worst_residual` was found.
    bool worst_is_scaled = false;
    std::size_t worst_weighting = 0;
  };
} // namespace fracdeal::internal
