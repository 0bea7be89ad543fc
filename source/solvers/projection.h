#pragma once

// The matrix equation K U + M U T' = B C' on a basis W with W' M W = I. Its solution is U = W Y',
// where Y (W' K W) + T Y = C B' W. The residual is [B, K W, M W] [C, -Y, -T Y]', and since a QR
// factorisation of the first factor grows with W, its norm needs no squares that cancel.

#include "solvers/compression.h"
#include "system/system.h"

namespace fracdeal::internal
{
  class Projection
  {
  public:
    /// Starts with an empty basis.
    Projection(const System &system, Factors rhs);

    std::size_t rank() const { return basis.size(); }

    /// Takes what is new in a vector into the basis. Returns whether there was anything.
    bool extend(Column vector);

    /// Solves for Y, and computes the residual.
    void solve(double tolerance);

    /// The norm of the right-hand side, and that of the residual over it.
    double data_norm = 0;
    double residual = 0;

    /// The same ratio with each step weighted by its size. On a graded mesh the first steps have
    /// such large rows that the plain norm would overlook the later ones.
    double weighted_residual = 0;

    /// Up to `count` leading left singular vectors of the larger of the two residuals.
    Tall leading_directions(std::size_t count) const;

    /// W and Y, which this object gives up.
    Factors take_solution();

  private:
    /// Solves Y (W' K W) + T Y = rhs, given the eigenpairs of W' K W.
    Tall solve_reduced(const Tall &rhs,
                       const std::vector<double> &values,
                       const kernels::DenseMatrix &vectors) const;
    Tall apply_time(const TimeAction &action, Tall columns) const;
    Tall weighted(Tall columns) const;

    const System &system;
    Tall basis;

    /// The upper triangle of W' K W by columns, and B' W.
    Tall stiffness;
    Tall loads;

    /// B, K W and M W in the coordinates of `range`. C is scaled to a right-hand side of norm 1.
    OrthonormalBasis range;
    Tall data_part;
    Tall stiffness_part;
    Tall mass_part;
    Factors data;
    double weighted_data_norm = 1;

    Tall solution;

    /// The residual is `range` times the transpose of this.
    Tall defect;
  };
} // namespace fracdeal::internal
