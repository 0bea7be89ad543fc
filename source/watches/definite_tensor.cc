#include "watches/definite_tensor.h"

#include "base/parallel.h"
#include "watches/cell_means.h"

namespace fracdeal::internal::front
{
  void require_definite_tensor(const Problem &problem, const double time, const double *u)
  {
    const Parameters &p = problem.parameters;
    if (p.varying_diffusion.empty() || !p.has_own_cross_diffusion)
      return;

    // The discrete u may overshoot a little.
    const auto check = [&](const std::size_t cell)
    { require_definite(p, means_in_cell(problem, cell, time, u), 0.05); };
    problem.discretization.ranks.run_and_share_errors(
      [&] { for_indices(problem.cell_rules.volume->cells->n_cells(), 1024, check); });
  }
} // namespace fracdeal::internal::front
