#include "watches/peclet_watch.h"

#include "base/parallel.h"
#include "inputs/expression/formula_on_points.h"
#include "space/diffusion_tensor.h"
#include "watches/cell_means.h"

#include <iomanip>

namespace fracdeal::internal::front
{
  PecletWatch::PecletWatch(const Problem &problem)
    : p(problem.parameters)
    , problem(problem)
    , flow(p.flow())
    , follows_solution(p.is_upwinded && !flow.empty() && !p.varying_diffusion.empty())
  {
    for (int d = 0; d < p.dim && p.is_upwinded && p.nonlinear_source; ++d)
      if ((source_slopes[d] = derivative_of(p.nonlinear_source->formula(), first_of_state + 1 + d)))
        follows_solution = true;
  }

  double PecletWatch::in_cell(const std::size_t cell, const double time, const double *u) const
  {
    const CellRule &rule = *problem.cell_rules.volume;
    const auto n_points = static_cast<double>(rule.per_cell);
    const Variables at = means_in_cell(problem, cell, time, u);
    double peclet = 0;
    const std::vector<Expression> &diffusion =
      p.varying_diffusion.empty() ? p.diffusion : p.varying_diffusion;
    for (int d = 0; d < p.dim; ++d)
    {
      const double given = flow.empty() ? 0 : flow[d].formula()(at);
      const double velocity = given - (source_slopes[d] ? (*source_slopes[d])(at) : 0);
      const double *slopes = rule.shapes[d + 1].of(cell);
      double slope_sum = 0;
      for (std::size_t k = 0; k < rule.per_cell * rule.cells->per_cell; ++k)
        slope_sum += std::abs(slopes[k]) / n_points;
      const double a = diffusion[diffusion.size() > 1 ? d : 0].formula()(at);
      const double upwinding =
        std::max(std::abs(given) / slope_sum - p.diffusion_along(d).formula()(at), 0.);
      peclet = std::max(peclet, cell_peclet(velocity, std::max(a, 0.) + upwinding, slope_sum));
    }
    return peclet;
  }

  void PecletWatch::add(const unsigned int point,
                        const unsigned int last_point,
                        const double time,
                        const double *u)
  {
    if (point == 0)
      largest = 0;
    const unsigned int stride = p.terms_in_time.empty() ? std::clamp(last_point / 100, 1U, 8U) : 1;
    if (!follows_solution || (point > 4 && point % stride != 0 && point < last_point))
      return;
    const auto in_cells = [&](const std::size_t begin, const std::size_t end)
    {
      double found = 0;
      for (std::size_t cell = begin; cell < end; ++cell)
        succeeds([&] { found = std::max(found, in_cell(cell, time, u)); });
      return found;
    };
    largest = std::max(largest, problem.discretization.ranks.max(max_chunks(
                                  problem.cell_rules.volume->cells->n_cells(), 1024, in_cells)));
  }

  std::string PecletWatch::warning() const
  {
    if (largest <= 1 + 1e-9)
      return "";
    const std::string origin = p.keys.origin(flow.empty()          ? "Equation/Nonlinear source"
                                             : !p.velocity.empty() ? "Equation/Velocity"
                                                                   : "Equation/Drift");
    return message(
      origin, ": The cell Peclet number |v| h / (2 a) is ", std::setprecision(3), largest,
      ". A flow is not upwinded for what depends on t or u, so above 1 the solution "
      "may oscillate. Set Space/Accuracy, or take cells that are smaller by that factor.");
  }
} // namespace fracdeal::internal::front
