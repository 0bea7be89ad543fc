#include "solvers/nonlinear/recent_steps.h"

#include "base/parallel.h"
#include "solvers/stepping/first_guess.h"
#include "time/signals/signal.h"

namespace fracdeal::internal
{
  using kernels::block_steps;

  RecentSteps::RecentSteps(const TimeMesh &mesh,
                           const std::size_t n_unknowns,
                           const Communicator &ranks)
    : mesh(mesh)
    , ranks(ranks)
    , n(n_unknowns)
    , ring(block_steps * n)
    , sampled(std::min<std::size_t>(n, 64 + n / 512))
  {
    for (std::size_t k = 0; k < sampled.size(); ++k)
      sampled[k] =
        sampled.size() == n ? k : static_cast<std::size_t>(golden(k) * static_cast<double>(n));
  }

  bool RecentSteps::guess(const VectorBlock u, const bool may_extrapolate)
  {
    const bool extrapolates = may_extrapolate && n_known >= block_steps;
    kernels::StepMatrix<double> weights = {};
    std::fill_n(weights.columns[block_steps - 1].at, u.count, 1.);
    if (extrapolates)
    {
      std::vector<kernels::Steps<double>> sample(sampled.size());
      for (std::size_t k = 0; k < sample.size(); ++k)
        for (std::size_t j = 0; j < block_steps; ++j)
          sample[k].at[j] = slot(n_known + j)[sampled[k]];
      weights = first_guess(mesh, {n_known, n_known + u.count}, block_steps, sample, ranks);
    }

    for_chunks(n, rows_per_task,
               [&](const std::size_t i, const std::size_t end)
               {
                 for (std::size_t k = 0; k < u.count; ++k)
                 {
                   const double *sum = nullptr;
                   for (std::size_t j = 0; j < block_steps; ++j)
                     if (const double weight = weights.columns[j].at[k]; weight != 0)
                     {
                       kernels::simd().combine(u[k] + i, weight, slot(n_known + j) + i, 1, sum,
                                               end - i);
                       sum = u[k] + i;
                     }
                   if (sum == nullptr)
                     std::copy(last() + i, last() + end, u[k] + i);
                 }
               });
    return extrapolates;
  }

  Extent RecentSteps::add(const ConstVectorBlock u, const Window &window)
  {
    std::vector<Extent> parts(divide_up(n, rows_per_task));
    for_chunks(n, rows_per_task,
               [&](const std::size_t i, const std::size_t end)
               {
                 for (std::size_t k = 0; k < u.count; ++k)
                 {
                   parts[i / rows_per_task].add(u[k] + i, end - i);
                   for (double *dst : {slot(n_known + k), window.values[k], window.memory[k]})
                     std::copy(u[k] + i, u[k] + end, dst + i);
                 }
               });
    n_known += u.count;
    Extent all;
    for (const Extent &part : parts)
      all.add(part);
    return all.over(ranks);
  }
} // namespace fracdeal::internal
