#include "solvers/single_steps.h"

#include "base/norm.h"

namespace fracdeal::internal
{
  SingleSteps::SingleSteps(ShiftedSolver &solver, const StepGoals &goals)
    : solver(solver)
    , system(*solver.system)
    , goals(goals)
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

  unsigned int SingleSteps::solve(const Window &window)
  {
    unsigned int iterations = 0;
    for (std::size_t k = 0; k < window.steps.size(); ++k)
    {
      for (std::size_t j = 0; j < k; ++j)
        kernels::simd().combine(window.memory[k], 1, window.memory[k], window.time[k][j],
                                window.memory[j], u.size());
      iterations += solve_step(window, k);
    }
    return iterations;
  }

  unsigned int SingleSteps::solve_step(const Window &window, const std::size_t k)
  {
    const Constraints &constraints = system.space.constraints;
    const Communicator &ranks = system.space.ranks();
    const std::size_t n = b.size();

    std::copy_n(window.values[k], n, b.data());
    constraints.set_zero(b.data());
    const double data_norm = norm_of(b.data(), n, ranks);
    system.space.mass().multiply(b.data(), 1, -1, window.memory[k]);

    const ShiftedSolver::Goal goal = goals.next(window, k, data_norm, norm_of(b.data(), n, ranks));
    extrapolate(static_cast<unsigned int>(window.steps.begin + k));
    const unsigned int iterations = solver.solve(window.time[k][k], u.data(), b.data(), goal);
    goals.earlier.add(Extent::of(u.data(), n).over(ranks));

    for_chunks(n, streaming_chunk,
               [&](const std::size_t begin, const std::size_t end)
               {
                 std::copy(u.data() + begin, u.data() + end, window.memory[k] + begin);
                 for (std::size_t i = begin; i < end; ++i)
                   if (constraints.is_free(i))
                     window.values[k][i] = u[i];
               });
    return iterations;
  }
} // namespace fracdeal::internal
