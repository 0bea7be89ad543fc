#include <fracdeal/solvers/time_stepper.h>

#include "solvers/stepping/stepping.h"
#include "space/assembled/find_grid.h"
#include "system/user_vectors.h"

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    Stepping &initialized(const std::unique_ptr<Stepping> &solver)
    {
      FRACDEAL_REQUIRE(solver != nullptr, ExcBadInput, "The TimeStepper is not initialised.");
      return *solver;
    }

    template <int dim>
    typename TimeStepper<dim>::Report report_of(const MarchReport &report)
    {
      return {report.iterations, report.relative_residual, report.nonlinear_iterations};
    }
  } // namespace

  template <int dim>
  TimeStepper<dim>::TimeStepper() = default;

  template <int dim>
  TimeStepper<dim>::~TimeStepper() = default;

  template <int dim>
  void TimeStepper<dim>::initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                                    const AllAtOnceOperator &system,
                                    const AdditionalData &data)
  {
    solver = std::make_unique<Stepping>(system.shared_system(), data, grid_source(dof_handler),
                                        data.distributed_solver);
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
    return initialized(solver).spatial_solver();
  }

  template <int dim>
  typename TimeStepper<dim>::Report TimeStepper<dim>::solve(const RightHandSideBase &data,
                                                            const Callback &callback)
  {
    const WindowSink sink = sink_of(initialized(solver).system(), callback);
    return report_of<dim>(solver->solve(data.implementation(), measure_residual, sink));
  }

  template <int dim>
  typename TimeStepper<dim>::Report TimeStepper<dim>::solve(const SpaceTimeVector &rhs,
                                                            const Callback &callback)
  {
    const System &system = initialized(solver).system();
    const WindowSource source = source_of(system, rhs);
    return report_of<dim>(solver->solve(source, measure_residual, sink_of(system, callback)));
  }

  template <int dim>
  typename TimeStepper<dim>::Report TimeStepper<dim>::solve(SpaceTimeVector &solution,
                                                            const SpaceTimeVector &rhs)
  {
    return report_of<dim>(initialized(solver).solve(solution, rhs, measure_residual));
  }

  template <int dim>
  typename TimeStepper<dim>::Report
  TimeStepper<dim>::solve_to_view(const RightHandSideBase &data,
                                  const std::function<VectorView()> &solution,
                                  const std::function<void(unsigned int step)> &callback)
  {
    const System &system = initialized(solver).system();
    const LocalCallback hand_on = [&](const unsigned int step, const double *values)
    {
      fill_view(solution(), system.space.partition(), values);
      system.communicator.check_for_errors();
      callback(step);
    };
    return report_of<dim>(
      solver->solve(data.implementation(), measure_residual, sink_of(system, hand_on)));
  }

  template class TimeStepper<1>;
  template class TimeStepper<2>;
  template class TimeStepper<3>;
} // namespace fracdeal
