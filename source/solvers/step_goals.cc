#include "solvers/step_goals.h"

namespace fracdeal::internal
{
  StepGoals::StepGoals(const ShiftedSolver &solver)
    : time(solver.system->time_matrix())
    , tolerance(solver.tolerance())
  {
  }

  ShiftedSolver::Goal
  StepGoals::next(const Window &window, const std::size_t k, double data_norm, const double b_norm)
  {
    const auto step = static_cast<unsigned int>(window.steps.begin + k);
    if (window.background != 0)
      data_norm = std::min(data_norm, window.original_norms[k]);

    // The squares of these bounds add up to at most |f|^2, so all steps together meet the
    // tolerance. A step without data of its own draws on the earlier ones, but on no more than its
    // size calls for.
    const TimeMesh &mesh = time.mesh;
    mean_norm = std::hypot(mean_norm, data_norm / std::sqrt(mesh.n_steps()));
    const double own_size = b_norm * mesh.step_size(step) / mesh.time_of_step(step);
    const double bound = std::max(data_norm, std::min(mean_norm, own_size)) / std::sqrt(2.);
    return {std::max(tolerance * bound, 1e-17 * b_norm), damping_rate(time, step), earlier,
            window.background};
  }
} // namespace fracdeal::internal
