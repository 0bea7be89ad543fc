#pragma once

// Every solver that takes a tolerance, behind one call.

#include "support/any_mesh.h"

namespace fracdeal::test
{
  /// The method is gmres, scaled gmres, ncg, direct, stepping or low rank.
  template <int dim>
  SpaceTimeVector solve_by(const std::string &method,
                           const Problem<dim> &problem,
                           const AllAtOnceOperator &system,
                           const RightHandSideBase &data,
                           const SpatialSettings &settings)
  {
    if (method == "stepping")
      return stepped(problem, system, data, settings);
    if (method == "low rank")
      return in_factors(problem, system, data, settings);
    SpaceTimeVector u;
    data.assemble(u);
    if (method == "direct")
    {
      SolverDirect<dim> direct;
      direct.initialize(problem.dof_handler(), system,
                        {TimeSolver::shared_history, settings.tolerance});
      direct.solve(u);
      return u;
    }
    PreconditionTwoSided<dim> preconditioner;
    preconditioner.initialize(problem.dof_handler(), system,
                              {0, 0, TimeSolver::shared_history,
                               method == "scaled gmres" ? Scaling::on : Scaling::automatic});
    preconditioner.solve_to_tolerance(
      u, u, {settings.tolerance, settings.max_spatial_iterations, 50, method == "ncg"});
    return u;
  }
} // namespace fracdeal::test
