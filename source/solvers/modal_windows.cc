#include "solvers/modal_windows.h"

namespace fracdeal::internal
{
  using kernels::simd;

  ModalWindows::ModalWindows(const ModalBasis &basis)
    : basis(basis)
    , eigenvalues(basis.tabulate([](const double lambda, double) { return lambda; }))
    , scale(basis.tabulate([](double, const double s) { return s * s; }))
    , inverse(basis.n_modes())
  {
  }

  void ModalWindows::substitute(const Window &window, const Range modes)
  {
    const std::size_t n = modes.size();
    const VectorBlock g = window.values.from_entry(modes.begin);
    const VectorBlock w = window.memory.from_entry(modes.begin);
    if (window.stages)
    {
      for (std::size_t i = 0; i < g.count; ++i)
        simd().combine(g[i], 1, g[i], -1, w[i], n);
      window.stages->apply(g.data, g.data, g.stride, n, eigenvalues.data() + modes.begin);
      for (std::size_t i = 0; i < g.count; ++i)
        std::copy_n(g[i], n, w[i]);
      return;
    }
    for (std::size_t i = 0; i < window.steps.size(); ++i)
    {
      if (window.time[i][i] != (i > 0 ? window.time[i - 1][i - 1] : last_diagonal))
        for (std::size_t mode = modes.begin; mode < modes.end; ++mode)
          inverse[mode] = 1 / (eigenvalues[mode] + window.time[i][i]);

      for (std::size_t j = 0; j < i; ++j)
        simd().combine(w[i], 1, w[i], window.time[i][j], w[j], n);
      simd().combine(g[i], 1, g[i], -1, w[i], n);
      simd().multiply(g[i], g[i], inverse.data() + modes.begin, nullptr, n);
      std::copy_n(g[i], n, w[i]);
    }
  }

  unsigned int ModalWindows::solve(const Window &window)
  {
    basis.analyze(window.values, window.values, scale.data());
    for_chunks(basis.n_modes(), History::columns_per_task,
               [&](const std::size_t begin, const std::size_t end) {
                 substitute(window, {begin, end});
               });
    const std::size_t last = window.steps.size() - 1;
    last_diagonal = window.time[last][last];
    basis.synthesize(window.values, window.values, nullptr);
    return 0;
  }
} // namespace fracdeal::internal
