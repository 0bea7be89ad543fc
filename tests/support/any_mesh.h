#pragma once

// The time stepper and the low-rank solver, with results in the form that the tests compare.

#include "support/reference.h"

namespace fracdeal::test
{
  inline SpaceTimeVector expanded(const AllAtOnceOperator &system, const LowRankSolution &factors)
  {
    SpaceTimeVector u;
    system.initialize_vector(u);
    dealii::Vector<double> values;
    for (unsigned int step = 0; step < u.n_steps(); ++step)
    {
      factors.extract_step(step, values);
      u.set_step(step, values);
    }
    return u;
  }

  /// `Mesh` has a member dof_handler().
  template <int dim, template <int> class Mesh = Problem>
  SpaceTimeVector stepped(const Mesh<dim> &mesh,
                          const AllAtOnceOperator &system,
                          const RightHandSideBase &data,
                          const SpatialSettings &settings,
                          double *residual = nullptr)
  {
    TimeStepper<dim> stepper;
    stepper.initialize(mesh.dof_handler(), system, {settings, residual != nullptr});
    SpaceTimeVector u;
    system.initialize_vector(u);
    const auto report =
      stepper.solve(data, [&](const unsigned int step, const dealii::Vector<double> &values)
                    { u.set_step(step, values); });
    if (residual != nullptr)
      *residual = report.relative_residual.value();
    return u;
  }

  template <int dim, template <int> class Mesh = Problem>
  SpaceTimeVector in_factors(const Mesh<dim> &mesh,
                             const AllAtOnceOperator &system,
                             const RightHandSideBase &data,
                             const SpatialSettings &settings,
                             double *residual = nullptr)
  {
    SolverLowRank<dim> solver;
    solver.initialize(mesh.dof_handler(), system, {settings});
    LowRankSolution u;
    const auto report = solver.solve(u, data);
    if (residual != nullptr)
      *residual = report.relative_residual;
    return expanded(system, u);
  }
} // namespace fracdeal::test
