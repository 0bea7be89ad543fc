#include "watches/growth_watch.h"

#include "inputs/expression/formula_on_points.h"
#include "system/problem_data.h"

#include <iomanip>

namespace fracdeal::internal::front
{
  GrowthWatch::GrowthWatch(const Problem &problem)
    : p(problem.parameters)
    , problem(problem)
  {
    if (p.nonlinear_source)
      source_slope = derivative_of(p.nonlinear_source->formula(), first_of_state);
  }

  double GrowthWatch::exponent_for(const double rate) const
  {
    // Bisection for the p at which the memory has this rate, in the logarithm of p.
    double ends[2] = {-200, 200};
    for (int k = 0; k < 20; ++k)
    {
      const double middle = (ends[0] + ends[1]) / 2;
      ends[p.rate_after(std::exp(-middle)) < rate ? 0 : 1] = middle;
    }
    return std::exp(ends[0]);
  }

  bool GrowthWatch::source_grows_in(const Extent &states, const double time) const
  {
    bool grows = false;
    for (const Site &site : p.inner_sites)
      for (const double state : {states.least, states.largest})
      {
        Variables at = variables_at(site, time);
        at[first_of_state] = state;
        succeeds([&] { grows = grows || (source_slope && (*source_slope)(at) > 0); });
      }
    return grows;
  }

  void GrowthWatch::add(const unsigned int point,
                        const unsigned int last_point,
                        const double time,
                        const double *u)
  {
    if (!p.nonlinear_source || point % (1 + last_point / 128) != 0)
      return;
    const SpatialOperator &space = problem.space();
    const Communicator &ranks = space.ranks();
    const std::size_t n = space.n_dofs();
    const auto count_of = [&](const auto &list)
    { return static_cast<std::size_t>(ranks.sum(static_cast<double>(list.size()))); };
    if (point == 0)
    {
      initial.assign(u, u + n);
      extent = {};
      growth = 0;
      times[0] = times[1] = std::nullopt;
    }
    extent.add(Extent::of(u, n).over(ranks));
    const double elapsed = time - std::exchange(last_time, time);
    const auto least_move = [&](const double value)
    { return std::max(1e-4 * extent.width(), 1e-7 * std::abs(value)); };
    std::vector<std::size_t> resting;
    for (std::size_t i = 0; i < n; ++i)
      if (std::abs(u[i] - initial[i]) < least_move(initial[i]) && space.constraints.is_free(i))
        resting.push_back(i);
    if (point == 0 || 10 * count_of(resting) < space.partition().n_global)
      return;

    // The Jacobian's row sums show how a change that is the same everywhere would decay.
    std::vector<double> ones(n, 1.);
    space.constraints.set_zero(ones.data());
    std::vector<double> decay(space.stiffness().row_sums(), space.stiffness().row_sums() + n);
    const NonlinearTerm &term = *problem.data->implementation().nonlinear;
    if (!succeeds(
          [&]
          { term.linearize(space, time, u, false)->subtract_product(decay.data(), ones.data()); }))
      return;
    std::vector<double> rates;
    double level = std::numeric_limits<double>::infinity();
    Extent states;
    for (const std::size_t i : resting)
      if (const double volume = space.mass().row_sums()[i]; decay[i] < 0 && volume > 0)
      {
        rates.push_back(-decay[i] / volume);
        level = std::min(level, std::abs(initial[i]));
        states.add(initial[i]);
      }
    const std::size_t n_growing = count_of(rates);
    states = states.over(ranks);
    if (10 * n_growing < space.partition().n_global || !source_grows_in(states, time))
      return;
    growth += exponent_for(nth_value(std::move(rates), n_growing / 2, ranks)) * elapsed;
    level = ranks.min(level);

    // The history is good to about 1e-13 of u, and a last correction is far smaller than the range.
    const double seeds[2] = {1e-13 * level, 1e-13 * level + 1e-20 * extent.width()};
    for (const int k : {0, 1})
      if (!times[k] && seeds[k] > 0 && growth > std::log(0.1 * least_move(level) / seeds[k]))
        times[k] = time;
  }

  std::string GrowthWatch::warning(const bool spreads_errors) const
  {
    const std::optional<double> &time = times[spreads_errors ? 1 : 0];
    if (!time || extent.width() <= 1e-10 * extent.magnitude())
      return "";
    return message(
      p.keys.origin("Equation/Nonlinear source"),
      ": Part of the solution rests in an unstable state, where this source lets rounding errors "
      "grow. From about t = ",
      std::setprecision(3), *time,
      " on, the result may be far off there. Choose u so that this state is u = 0, and set "
      "Spatial solver = factorization.");
  }
} // namespace fracdeal::internal::front
