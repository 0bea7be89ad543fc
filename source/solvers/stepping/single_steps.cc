#include "solvers/stepping/single_steps.h"

#include "base/norm.h"

namespace fracdeal::internal
{
  ShiftedSolver::Goal
  StepGoals::next(const Window &window, const std::size_t k, double data_norm, const double b_norm)
  {
    const TimeMatrix &time = solver.system->time_matrix();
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
    return {std::max(solver.tolerance() * bound, 1e-17 * b_norm), damping_rate(time, step), earlier,
            window.background};
  }

  SingleSteps::SingleSteps(ShiftedSolver &solver, const StepGoals &goals)
    : solver(solver)
    , system(*solver.system)
    , goals(goals)
    , n(system.n_dofs())
    , n_stages(system.time_matrix().n_stages())
    , b(n_stages * n)
    , u(b)
    , previous(n)
  {
  }

  void SingleSteps::extrapolate(const unsigned int first_row)
  {
    const TimeMesh &mesh = system.time_matrix().steps();
    const unsigned int step = first_row / n_stages;
    const double ahead =
      step > 1 ? std::min(mesh.step_size(step) / mesh.step_size(step - 1), 2.) : 0;
    const StageValues &nodes = RadauRule::of(n_stages).nodes;
    for_chunks(n, streaming_chunk,
               [&](const std::size_t begin, const std::size_t end)
               {
                 double *last = &u[(n_stages - 1) * n + begin];
                 std::swap_ranges(last, last + (end - begin), &previous[begin]);
                 for (std::size_t k = 0; k < n_stages; ++k)
                   kernels::simd().combine(&u[k * n + begin], 1 + ahead * nodes[k],
                                           &previous[begin], -ahead * nodes[k], last, end - begin);
               });
  }

  unsigned int SingleSteps::solve(const Window &window)
  {
    unsigned int iterations = 0;
    for (std::size_t k = 0; k < window.steps.size(); k += n_stages)
    {
      for (std::size_t j = 0; j < k; ++j)
        kernels::simd().combine(window.memory[k], 1, window.memory[k], window.time[k][j],
                                window.memory[j], n);
      iterations += n_stages * solve_step(window, k);
    }
    return iterations;
  }

  unsigned int SingleSteps::solve_step(const Window &window, const std::size_t k)
  {
    const Constraints &constraints = system.space.constraints;
    const Communicator &ranks = system.space.ranks();

    ShiftedSolver::Goal goal = {};
    for (std::size_t i = 0; i < n_stages; ++i)
    {
      double *rhs = &b[i * n];
      std::copy_n(window.values[k + i], n, rhs);
      constraints.set_zero(rhs);
      const double data_norm = norm_of(rhs, n, ranks);
      system.space.mass().multiply(rhs, 1, -1, window.memory[k + i]);
      const double of_earlier_stages = goal.residual;
      goal = goals.next(window, k + i, data_norm, norm_of(rhs, n, ranks));
      goal.residual = std::hypot(goal.residual, of_earlier_stages);
    }

    extrapolate(static_cast<unsigned int>(window.steps.begin + k));
    const unsigned int iterations = solver.solve(window.shift(k), u.data(), b.data(), goal,
                                                 window.stages ? &*window.stages : nullptr);
    goals.earlier.add(extent_of(u.data(), u.size(), ranks));

    for (std::size_t stage = 0; stage < n_stages; ++stage)
      for_chunks(n, streaming_chunk,
                 [&, x = &u[stage * n]](const std::size_t begin, const std::size_t end)
                 {
                   std::copy(x + begin, x + end, window.memory[k + stage] + begin);
                   for (std::size_t i = begin; i < end; ++i)
                     if (constraints.is_free(i))
                       window.values[k + stage][i] = x[i];
                 });
    return iterations;
  }
} // namespace fracdeal::internal
