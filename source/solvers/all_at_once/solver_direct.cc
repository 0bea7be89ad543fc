#include <fracdeal/solvers/solver_direct.h>

#include "solvers/all_at_once/two_sided.h"
#include "solvers/all_at_once/two_sided_solve.h"
#include "solvers/error_budget.h"

namespace fracdeal
{
  template <int dim>
  void SolverDirect<dim>::initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                                     const AllAtOnceOperator &system,
                                     const AdditionalData &data)
  {
    system.system().communicator.run_and_share_errors(
      [&] { internal::require_tolerance(data.tolerance); });
    inverse.initialize(dof_handler, system, {0, 0, data.time_solver, Scaling::off});
    tolerance = data.tolerance;
    try
    {
      internal::require_exact(inverse.implementation());
    }
    catch (const ExcNotSupported &)
    {
      clear();
      throw;
    }
  }

  template <int dim>
  void SolverDirect<dim>::solve(SpaceTimeVector &solution, const SpaceTimeVector &rhs) const
  {
    rhs.l2_norm(); // Throws for values that are not finite.
    internal::invert_to_tolerance(inverse.implementation(), solution, rhs, tolerance);
  }

  template class SolverDirect<1>;
  template class SolverDirect<2>;
  template class SolverDirect<3>;
} // namespace fracdeal
