#include "watches/definite_tensor.h"

#include "base/parallel.h"
#include "inputs/expression/formula_on_points.h"
#include "space/diffusion_tensor.h"
#include "watches/cell_means.h"

namespace fracdeal::internal::front
{
  void require_definite_tensor(const Problem &problem, const double time, const double *u)
  {
    // A dispersion alone is definite beside any diffusion.
    const Parameters &p = problem.parameters;
    if (p.varying_diffusion.empty() || !p.has_own_cross_diffusion)
      return;

    // Those that vary have the dispersion of one time, and the others have one u.
    const Coefficients &given = p.given();
    const auto tensor_at = [&](const Variables &at)
    {
      dealii::Tensor<2, 3> a;
      for (int d = 0, k = 0; d < p.dim; ++d)
      {
        const Expression &varying = p.varying_diffusion[p.varying_diffusion.size() > 1 ? d : 0];
        a[d][d] = std::fmax(varying.formula()(at) - p.diffusion_along(d).formula()(at) +
                              given.diffusion_along(d).formula()(at),
                            0.);
        for (int e = d + 1; e < p.dim; ++e)
          a[d][e] = a[e][d] = given.cross[k++].formula()(at);
      }
      return a;
    };
    const auto check = [&](const std::size_t cell)
    {
      // The discrete u may overshoot a little.
      const Variables at = means_in_cell(problem, cell, time, u);
      dealii::Tensor<2, 3> a;
      succeeds([&] { a = tensor_at(at); });
      FRACDEAL_REQUIRE(is_semidefinite(a, 0.05), ExcBadInput, given.cross[0].origin(),
                       ", at t = ", time, " and u = ", at[first_of_state], ": ",
                       indefinite_at(describe(Place{at[0], at[1], at[2]}, p.dim)));
    };
    problem.discretization.ranks.run_and_share_errors(
      [&] { for_indices(problem.cell_rules.volume->cells->n_cells(), 1024, check); });
  }
} // namespace fracdeal::internal::front
