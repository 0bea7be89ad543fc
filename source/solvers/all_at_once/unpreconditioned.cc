#include "solvers/all_at_once/unpreconditioned.h"

#include "system/background.h"

#include <deal.II/lac/vector_memory.templates.h>

namespace fracdeal::internal
{
  bool solve_unpreconditioned(const std::shared_ptr<const System> &system,
                              SpaceTimeVector &solution,
                              SpaceTimeVector &rhs,
                              const IterationSettings &settings)
  {
    const std::shared_ptr<const System> whole = System::whole(system);
    const Background background(*whole, rhs);
    background.remove(rhs);

    // Starting from the boundary values keeps their rows, which have another scale, out of the
    // residual.
    const Constraints &constraints = whole->space.constraints;
    solution = rhs;
    const VectorBlock steps = solution.implementation().modify();
    for (std::size_t k = 0; k < steps.count; ++k)
    {
      for (std::size_t i = 0; i < constraints.n_dofs(); ++i)
        steps[k][i] = constraints.is_constrained(i) ? steps[k][i] : 0;
      constraints.add_weighted(steps[k], 1, steps[k], false);
    }

    dealii::ReductionControl control(settings.max_iterations, 0, settings.tolerance, false, false);
    dealii::PrimitiveVectorMemory<SpaceTimeVector> memory;
    dealii::SolverGMRES<SpaceTimeVector> gmres(control, memory, gmres_settings(settings.restart));
    gmres.connect(
      [&](const unsigned int iteration, const double norm, const SpaceTimeVector &)
      {
        if (settings.progress)
          settings.progress(iteration, norm > 0 ? norm / control.initial_value() : 0,
                            settings.tolerance);
        return dealii::SolverControl::success; // That leaves the decision to the control.
      });
    const MatrixFunction matrix = {
      [&](SpaceTimeVector &dst, const SpaceTimeVector &src, const bool transpose)
      {
        if (src.implementation().is_zero)
          dst = 0;
        else
          whole->multiply(dst.implementation().overwrite(), src.implementation().read(), transpose);
      }};
    bool converged = true;
    try
    {
      gmres.solve(matrix, solution, rhs, dealii::PreconditionIdentity());
    }
    catch (const dealii::SolverControl::NoConvergence &)
    {
      converged = false;
    }
    solution.add(background.level());
    return converged;
  }
} // namespace fracdeal::internal
