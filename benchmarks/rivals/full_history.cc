#include "base/norm.h"
#include "rivals/rivals.h"
#include "solvers/spatial/shifted_solver.h"

namespace fracdeal::rivals
{
  using namespace internal;

  unsigned int full_history(const std::shared_ptr<const System> &system,
                            const SpatialSettings &settings,
                            SpaceTimeVector &u)
  {
    ShiftedSolver solver(system, settings, {}, {});
    const VectorBlock rows = u.implementation().modify();
    const std::size_t n = system->n_dofs();
    std::vector<double> past(n);
    std::vector<double> b(n);
    std::vector<double> weights;
    unsigned int iterations = 0;
    for (unsigned int step = 0; step < rows.count; ++step)
    {
      weights.resize(step);
      for (unsigned int k = 0; k < step; ++k)
        weights[k] = system->time_matrix().entry(step, k);
      for_chunks(n, 2048,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   std::fill(&past[begin], past.data() + end, 0.);
                   for (unsigned int k = 0; k < step; ++k)
                     kernels::simd().combine(&past[begin], 1, &past[begin], weights[k],
                                             rows[k] + begin, end - begin);
                 });
      std::copy_n(rows[step], n, b.data());
      system->space.mass().multiply(b.data(), 1, -1, past.data());
      std::copy_n(step > 0 ? rows[step - 1] : past.data(), n, rows[step]);
      iterations +=
        solver.solve(system->time_matrix().entry(step, step), rows[step], b.data(),
                     {settings.tolerance * norm_of(b), damping_rate(system->time_matrix(), step)});
    }
    return iterations;
  }
} // namespace fracdeal::rivals
