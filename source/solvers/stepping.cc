#include "solvers/stepping.h"

#include "solvers/modal_windows.h"
#include "solvers/multigrid_windows.h"
#include "solvers/nonlinear/newton_windows.h"
#include "solvers/nonlinear/system_equations.h"

namespace fracdeal::internal
{
  namespace
  {
    std::shared_ptr<const System> with_short_history(std::shared_ptr<const System> system)
    {
      FRACDEAL_REQUIRE(system->time_matrix().blocks(false) != nullptr, ExcNotSupported,
                       "Time stepping needs weights that a short sum of exponentials matches, and "
                       "none was found.");
      return system;
    }
  } // namespace

  Stepping::Stepping(const AllAtOnceOperator &system,
                     const SpatialSettings &settings,
                     const GridSource &grid,
                     const DistributedSolver &own)
    : solver(with_short_history(system.shared_system()), settings, {1, true}, grid, own)
  {
  }

  std::unique_ptr<WindowSolver> Stepping::make_window_solver()
  {
    if (const ModalBasis *basis = solver.exact_basis())
      return std::make_unique<ModalWindows>(*basis);
    if (solver.hierarchy())
      return std::make_unique<MultigridWindows>(solver);
    return std::make_unique<SingleSteps>(solver, StepGoals(solver));
  }

  MarchReport
  Stepping::run(const WindowSource &source, const bool measure_residual, const WindowSink &sink)
  {
    last_for_jacobian.reset();
    std::unique_ptr<WindowSolver> windows;
    solver.system->communicator.run_and_share_errors([&] { windows = make_window_solver(); });
    return march(*solver.system, source, *windows, measure_residual, sink);
  }

  MarchReport
  Stepping::run_newton(const ProblemData &data, const WindowSource &source, const WindowSink &sink)
  {
    const unsigned int max_iterations = solver.given_settings().max_spatial_iterations;
    const System &system = *solver.system;
    std::optional<SystemEquations> equations;
    std::optional<NewtonWindows> newton;
    system.communicator.run_and_share_errors(
      [&]
      {
        newton.emplace(equations.emplace(solver, data), system.time_matrix(), solver.tolerance(),
                       max_iterations, system.space.ranks());
      });

    // Newton's method has the true residual anyway.
    MarchReport report;
    try
    {
      report = march(system, source, *newton, false, sink);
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

  MarchReport
  Stepping::solve(const ProblemData &data, const bool measure_residual, const WindowSink &sink)
  {
    const WindowSource source = source_of(system(), data);
    return data.nonlinear ? run_newton(data, source, sink) : run(source, measure_residual, sink);
  }

  MarchReport Stepping::solve(const RightHandSideBase &data,
                              const bool measure_residual,
                              const StepCallback &callback)
  {
    return solve(data.implementation(), measure_residual, sink_of(system(), callback));
  }

  MarchReport Stepping::solve(const RightHandSideBase &data,
                              const bool measure_residual,
                              const LocalCallback &callback)
  {
    return solve(data.implementation(), measure_residual, sink_of(system(), callback));
  }

  MarchReport Stepping::solve(const SpaceTimeVector &rhs,
                              const bool measure_residual,
                              const StepCallback &callback)
  {
    const WindowSource source = source_of(*solver.system, rhs);
    return run(source, measure_residual, sink_of(*solver.system, callback));
  }

  MarchReport Stepping::solve(SpaceTimeVector &solution,
                              const SpaceTimeVector &rhs,
                              const bool measure_residual)
  {
    solver.system->prepare(solution, rhs);
    const WindowSource source = &solution == &rhs ? source_in_place(*solver.system, solution)
                                                  : source_of(*solver.system, rhs);
    return run(source, measure_residual, sink_of(*solver.system, solution));
  }
} // namespace fracdeal::internal
