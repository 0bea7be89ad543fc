#include "solvers/stepping.h"

#include "solvers/modal_windows.h"
#include "solvers/single_steps.h"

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
                     const GridSource &grid)
    : solver(with_short_history(system.shared_system()), settings, 1, grid)
  {
  }

  std::unique_ptr<WindowSolver> Stepping::make_window_solver()
  {
    if (const ModalBasis *basis = solver.exact_basis())
      return std::make_unique<ModalWindows>(*basis);
    return std::make_unique<SingleSteps>(solver);
  }

  MarchReport Stepping::solve(const RightHandSideBase &data,
                              const bool measure_residual,
                              const StepCallback &callback)
  {
    const ProblemData &problem = data.implementation();
    problem.require_system(*solver.system);
    std::unique_ptr<WindowSolver> windows;
    solver.system->communicator.run_and_share_errors([&] { windows = make_window_solver(); });
    return march(problem, *windows, measure_residual, callback);
  }
} // namespace fracdeal::internal
