#include <fracdeal/solvers/time_stepper.h>

#include "solvers/nonlinear/newton_windows.h"
#include "solvers/nonlinear/system_equations.h"
#include "solvers/stepping/stepping.h"
#include "space/assembled/find_grid.h"
#include "system/background.h"
#include "system/user_vectors.h"

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    std::shared_ptr<const System> with_short_history(std::shared_ptr<const System> system)
    {
      FRACDEAL_REQUIRE(system->time_matrix().blocks(false) != nullptr, ExcNotSupported,
                       "Time stepping needs weights that a short sum of exponentials matches, and "
                       "none was found.");
      return system;
    }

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

  Stepping::Stepping(std::shared_ptr<const System> system,
                     const SpatialSettings &settings,
                     const GridSource &grid,
                     const DistributedSolver &own)
    : solver(with_short_history(std::move(system)), settings, {}, grid, own)
  {
  }

  MarchReport Stepping::solve(const WindowSource &source,
                              const bool measure_residual,
                              const WindowSink &sink,
                              const ProblemData *data)
  {
    last_for_jacobian.reset();
    std::unique_ptr<WindowSolver> windows;
    solver.system->communicator.run_and_share_errors([&] { windows = window_solver_for(solver); });
    return march(*solver.system, source, *windows, measure_residual, sink, data);
  }

  MarchReport
  Stepping::solve(const ProblemData &given, const bool measure_residual, const WindowSink &sink)
  {
    const System &system = *solver.system;
    given.require_system(system);
    std::optional<SystemEquations> equations;
    std::optional<NewtonWindows> newton;
    if (given.nonlinear)
      system.communicator.run_and_share_errors(
        [&]
        {
          newton.emplace(equations.emplace(solver, given), system.time_matrix(), solver.tolerance(),
                         solver.settings.max_spatial_iterations, system.space.ranks());
        });
    const std::optional<ProblemData> lowered =
      !newton || newton->wants_background() ? lowered_for_waves(given) : std::nullopt;
    const ProblemData &data = lowered ? *lowered : given;
    const WindowSource source = source_of(system, data);
    if (!newton)
      return solve(source, measure_residual, sink, &data);

    // Newton's method has the true residual anyway.
    MarchReport report;
    try
    {
      report = march(system, source, *newton, false, sink, &data);
    }
    catch (const ExcNewtonFailed &)
    {
      if (!data.excuses_failure || !data.excuses_failure())
        throw;
      return {};
    }
    report.nonlinear_iterations =
      std::exchange(report.iterations, equations->solver().n_iterations);
    report.relative_residual = equations->relative_residual();
    last_for_jacobian = equations->solver().kind();
    return report;
  }

  MarchReport Stepping::solve(SpaceTimeVector &solution,
                              const SpaceTimeVector &rhs,
                              const bool measure_residual)
  {
    solver.system->prepare(solution, rhs);
    const WindowSource source = &solution == &rhs ? source_in_place(*solver.system, solution)
                                                  : source_of(*solver.system, rhs);
    return solve(source, measure_residual, sink_of(*solver.system, solution));
  }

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
