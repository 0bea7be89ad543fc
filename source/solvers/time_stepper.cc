#include <fracdeal/solvers/time_stepper.h>

#include "solvers/stepping.h"
#include "space/assembled/find_grid.h"

namespace fracdeal
{
  using namespace internal;

  template <int dim>
  TimeStepper<dim>::TimeStepper() = default;

  template <int dim>
  TimeStepper<dim>::~TimeStepper() = default;

  template <int dim>
  void TimeStepper<dim>::initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                                    const AllAtOnceOperator &system,
                                    const AdditionalData &data)
  {
    solver = std::make_unique<Stepping>(system, data, grid_source(dof_handler));
    measure_residual = data.measure_residual;
  }

  template <int dim>
  void TimeStepper<dim>::clear()
  {
    solver.reset();
  }

  template <int dim>
  SpatialSolver TimeStepper<dim>::spatial_solver() const
  {
    FRACDEAL_REQUIRE(solver != nullptr, ExcBadInput, "The TimeStepper is not initialised.");
    return solver->spatial_solver();
  }

  template <int dim>
  typename TimeStepper<dim>::Report TimeStepper<dim>::solve(const RightHandSideBase &data,
                                                            const Callback &callback)
  {
    spatial_solver(); // Throws unless initialised.
    const MarchReport report = solver->solve(data, measure_residual, callback);
    return {report.iterations, report.relative_residual};
  }

  template class TimeStepper<1>;
  template class TimeStepper<2>;
  template class TimeStepper<3>;
} // namespace fracdeal
