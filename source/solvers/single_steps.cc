#include "solvers/single_steps.h"

#include "base/norm.h"

namespace fracdeal::internal
{
  SingleSteps::SingleSteps(ShiftedSolver &solver)
    : solver(solver)
    , system(*solver.system)
    , b(system.n_dofs())
    , u(b)
    , previous(b)
  {
  }

  void SingleSteps::extrapolate(const unsigned int step)
  {
    const TimeMesh &mesh = system.time.mesh();
    const double ahead =
      step > 1 ? std::min(mesh.step_size(step) / mesh.step_size(step - 1), 2.) : 0;
    for_chunks(u.size(), streaming_chunk,
               [&](const std::size_t begin, const std::size_t end)
               {
                 kernels::simd().combine(&previous[begin], 1 + ahead, &u[begin], -ahead,
                                         &previous[begin], end - begin);
               });
    u.swap(previous);
  }

  double
  SingleSteps::residual_goal(const unsigned int step, const double data_norm, const double b_norm)
  {
    // The squares of these bounds add up to at most |f|^2, so all steps together meet the
    // tolerance. A step without data of its own draws on the earlier ones, but on no more than its
    // size calls for.
    const TimeMesh &mesh = system.time.mesh();
    mean_norm = std::hypot(mean_norm, data_norm / std::sqrt(mesh.n_steps()));
    const double own_size = b_norm * mesh.step_size(step) / mesh.time_of_step(step);
    const double bound = std::max(data_norm, std::min(mean_norm, own_size)) / std::sqrt(2.);
    return std::max(solver.tolerance() * bound, 1e-17 * b_norm);
  }

  unsigned int SingleSteps::solve(const Window &window)
  {
    AssertDimension(window.steps.size(), 1);
    const auto step = static_cast<unsigned int>(window.steps.begin);
    const Constraints &constraints = system.space.constraints;
    const std::size_t n = b.size();

    std::copy_n(window.values[0], n, b.data());
    constraints.set_zero(b.data());
    double data_norm = threaded_norm_of(b.data(), n);
    if (window.background != 0)
      data_norm = std::min(data_norm, window.original_norms[0]);
    system.space.mass().multiply(b.data(), 1, -1, window.memory[0]);

    goal.residual = residual_goal(step, data_norm, threaded_norm_of(b.data(), n));
    goal.rate = damping_rate(system.time_matrix(), step);
    goal.background = window.background;
    extrapolate(step);
    const unsigned int iterations = solver.solve(window.time[0][0], u.data(), b.data(), goal);
    goal.earlier.add(u.data(), n);

    for_chunks(n, streaming_chunk,
               [&](const std::size_t begin, const std::size_t end)
               {
                 std::copy(u.data() + begin, u.data() + end, window.memory[0] + begin);
                 for (std::size_t i = begin; i < end; ++i)
                   if (!constraints.is_constrained(i))
                     window.values[0][i] = u[i];
               });
    return iterations;
  }
} // namespace fracdeal::internal
