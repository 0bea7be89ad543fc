#pragma once

/// @file
/// The solver for constant coefficients.

#include <fracdeal/solvers/precondition_two_sided.h>

namespace fracdeal
{
  /// Solves without iterating, by two transforms in space and one solve in time. It takes the
  /// boxes that PreconditionTwoSided takes, if every coefficient is constant.
  template <int dim>
  class SolverDirect
  {
  public:
    /// Settings for initialize().
    struct AdditionalData
    {
      /// The solver in time.
      TimeSolver time_solver = TimeSolver::shared_history;

      /// The error at every node and step is at most 100 tolerance (max u - min u), plus what
      /// rounding u costs. It is usually far less. Where a very fine mesh or a penalty term puts
      /// that in doubt, the solution is corrected by its residual, which takes two more vectors.
      double tolerance = 1e-7;
    };

    /// Sets up for any number of right-hand sides. Throws ExcNotSupported, with a point where it
    /// happens, if a coefficient varies. `system` must outlive its use here. Collective.
    void initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                    const AllAtOnceOperator &system,
                    const AdditionalData &data = AdditionalData());

    /// Frees the memory.
    void clear() { inverse.clear(); }

    /// Solves A solution = rhs. `solution` may be empty, or be `rhs` itself.
    void solve(SpaceTimeVector &solution, const SpaceTimeVector &rhs) const;

    /// Replaces a right-hand side by its solution, as a rule with no further vector.
    void solve(SpaceTimeVector &rhs_and_solution) const
    {
      solve(rhs_and_solution, rhs_and_solution);
    }

  private:
    PreconditionTwoSided<dim> inverse;
    double tolerance = 0;
  };
} // namespace fracdeal
