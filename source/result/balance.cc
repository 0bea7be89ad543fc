#include "result/balance.h"

#include "inputs/expression/formula_on_points.h"
#include "kernels/simd_kernels.h"
#include "system/problem_data.h"

namespace fracdeal::internal::front
{
  Balance::Balance(const Problem &problem)
    : terms(problem)
    , space_ranks(problem.discretization.ranks)
  {
    if (problem.parameters.is_nonlinear() && !problem.parameters.dirichlet_ids.empty())
      nonlinear_values.resize(problem.space().n_dofs());
  }

  void Balance::start(const ProblemData &given)
  {
    data = &given;
    sums.assign(terms.n_sums(), std::vector<double>(data->system->n_steps() + 1));
  }

  void Balance::add(const unsigned int point, const double *u)
  {
    std::vector<double> found(sums.size());
    terms.apply(u, found.data());

    // At t = 0 the stores are as they were, and all else sees the boundary values switched on.
    std::vector<double> switched_on;
    if (point == 0)
    {
      switched_on = data->initial_state(true);
      u = switched_on.data();
      const std::vector<double> before = found;
      terms.apply(u, found.data());
      for (std::size_t s = 0; s < found.size(); s += 2)
        found[s] = before[s];
    }
    if (!nonlinear_values.empty())
    {
      // Like other data, it need have no finite value at t = 0.
      const NonlinearTerm &term = *data->nonlinear;
      const TimeMesh &mesh = data->system->time_matrix().mesh;
      const double time = point > 0 ? mesh.time_of_step(point - 1) : 0;
      if (succeeds([&] { term.evaluate(time, u, nonlinear_values.data()); }))
        terms.apply_nonlinear(nonlinear_values.data(), term.is_nodal(), found.data());
    }
    for (std::size_t s = 0; s < sums.size(); ++s)
      sums[s][point] = found[s];
  }

  void Balance::add(const LowRankSolution &solution)
  {
    std::vector<double> found(sums.size());
    for (std::size_t k = 0; k < solution.rank(); ++k)
    {
      terms.apply(solution.space_factor(k).data(), found.data());
      for (std::size_t s = 0; s < sums.size(); ++s)
        kernels::simd().combine(&sums[s][1], 1, &sums[s][1], found[s],
                                solution.time_factor(k).data(), solution.n_steps());
    }
  }

  std::vector<std::vector<double>> Balance::find_loads(const unsigned int last_point,
                                                       const Communicator &sharing) const
  {
    const Communicator &ranks = data->system->communicator;
    std::vector<std::vector<double>> loads(terms.ids.size(), std::vector<double>(last_point + 1));
    ranks.run_and_share_errors(
      [&]
      {
        const Range points = sharing.share(last_point + 1);
        std::vector<double> found;
        for (auto point = static_cast<unsigned int>(points.begin); point < points.end; ++point)
        {
          using Samples = std::vector<Sampling::Sample>;
          const Sampling &sampling = *data->source_sampling;
          for (const auto &[at, weight] :
               point > 0 ? sampling.without_start(point - 1) : Samples{{0, 1}})
          {
            found.assign(loads.size(), 0.);
            terms.add_loads(at, found.data());
            for (std::size_t k = 0; k < loads.size(); ++k)
              loads[k][point] += weight * found[k];
          }
        }
      });
    for (std::vector<double> &series : loads)
      ranks.sum(series.data(), series.size());
    return loads;
  }

  std::vector<std::vector<double>> Balance::find_storing(const unsigned int last_point) const
  {
    const TimeMatrix &time = data->system->time_matrix();
    const std::vector<double> &rate_sums = time.weights.rate_sums;
    std::vector<double> of_rate(terms.n_sums());
    if (!rate_sums.empty())
      terms.apply(data->initial_rate_state().data(), of_rate.data());
    space_ranks.sum(of_rate.data(), of_rate.size());

    std::vector<std::vector<double>> all(terms.ids.size(), std::vector<double>(time.n_steps()));
    for (std::size_t k = 0; k < all.size(); ++k)
    {
      const std::vector<double> &stored = sums[2 + 2 * k];
      std::vector<double> &storing = all[k];
      for (std::size_t step = 0; step < last_point; ++step)
        storing[step] = stored[step + 1] - stored[0];
      if (std::any_of(storing.begin(), storing.end(),
                      [](const double value) { return value != 0; }))
        TimeAction(time).apply(storing);
      kernels::simd().combine(storing.data(), 1, storing.data(), -of_rate[2 + 2 * k],
                              rate_sums.data(), rate_sums.size());
    }
    return all;
  }

  void Balance::finish(const unsigned int last_point, const Communicator &sharing)
  {
    const Communicator &ranks = data->system->communicator;
    for (std::vector<double> &series : sums)
      ranks.sum(series.data(), series.size());
    std::vector<std::vector<double>> fluxes = find_loads(last_point, sharing);

    const double sigma = data->system->time_matrix().weights.sigma;
    const std::vector<std::vector<double>> storing = find_storing(last_point);
    for (std::size_t k = 0; k < fluxes.size(); ++k)
    {
      // A scheme that takes its loads between two points takes the mean of all else there.
      const auto taken = [&](const std::size_t point)
      { return sums[1 + 2 * k][point] + (point > 0 ? storing[k][point - 1] : 0); };
      for (std::size_t point = 0; point < fluxes[k].size(); ++point)
        fluxes[k][point] -=
          point > 0 ? sigma * taken(point) + (1 - sigma) * taken(point - 1) : taken(0);
    }
    columns = std::move(fluxes);
    columns.insert(columns.begin(), sums[0]);
  }

  void Balance::hand_to(TimeRefinement &refinement) const
  {
    std::vector<double> sizes = terms.magnitudes();
    space_ranks.sum(sizes.data(), sizes.size());
    refinement.add_quantity({columns[0], sizes[0], sizes[0]});

    // A field of the size 1 drives a flux that the part can conduct, and that would at most empty
    // the domain within the run.
    const double rate = data->system->time_matrix().lowest_rate();
    for (std::size_t k = 0; k < terms.ids.size(); ++k)
    {
      const double conductance = sizes[1 + 2 * k] + rate * sizes[2 + 2 * k];
      refinement.add_quantity({columns[1 + k], std::min(conductance, rate * sizes[0]),
                               sizes[1 + 2 * k], sizes[2 + 2 * k], true});
    }
  }
} // namespace fracdeal::internal::front
