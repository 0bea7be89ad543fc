#include "result/balance.h"

#include "base/parallel.h"
#include "inputs/expression/formula_on_points.h"
#include "kernels/simd_kernels.h"
#include "result/free_derivatives.h"
#include "system/problem_data.h"

namespace fracdeal::internal::front
{
  Balance::Balance(const Problem &problem)
    : terms(BoundaryTerms::of(problem))
    , content(problem.content)
    , space_ranks(problem.discretization.ranks)
    , changing(problem.changing.get())
  {
    const Parameters &p = problem.parameters;
    const bool feels_rounding = p.highest_order() > 1 || (p.accuracy < 1e-7 && !p.has_local_memory);
    if (p.accuracy > 0 && feels_rounding &&
        !space_ranks.any(!problem.discretization.followers.empty()))
      later_terms = without_free_derivatives(terms, problem);
    if (p.is_nonlinear() && !p.dirichlet_ids.empty())
      nonlinear_values.resize(problem.space().n_dofs());
  }

  void Balance::start(const ProblemData &given)
  {
    data = &given;
    sums.assign(1 + 2 * n_parts, std::vector<double>(data->system->n_steps() + 1));
    if (data->system->memory_field)
      local.emplace(given, terms_at(1));
  }

  void Balance::remember(const unsigned int point, const double *u)
  {
    if (local && point > 0)
      local->add(point - 1, u);
  }

  std::vector<double>
  Balance::sums_of(const unsigned int point, const double *u, const double *acting) const
  {
    std::vector<double> found(1 + 2 * n_parts);
    found[0] = sum_chunks(content.size(), 1 << 16,
                          [&](const std::size_t begin, const std::size_t end)
                          { return kernels::simd().dot(&content[begin], u + begin, end - begin); });
    BoundaryTerms::add_sums(found.data() + 1, 1, terms_at(point).stiffness, acting);
    BoundaryTerms::add_sums(found.data() + 1 + n_parts, 1, terms_at(1).mass, u);
    return found;
  }

  void Balance::add(const unsigned int point, const double *u)
  {
    // At t = 0 the stores are as they were, and all else sees the boundary values switched on.
    const std::vector<double> switched_on =
      point == 0 ? data->initial_state(true) : std::vector<double>();
    const double *acting = point == 0 ? switched_on.data() : u;
    std::vector<double> found = sums_of(point, u, acting);

    // Like other data, these terms need have no finite value at t = 0.
    const double time = point > 0 ? data->system->time_matrix().mesh.time_of_step(point - 1) : 0;
    if (changing != nullptr && succeeds([&] { changing->prepare(time); }))
      for (const auto &[id, dof, weight] : changing->change_at(time)->outflow)
        found[1 + terms.part_with(id)] -= weight * acting[dof];
    if (terms.junctions_at)
      BoundaryTerms::add_sums(found.data() + 1, 1, terms.junctions_at(time), acting);
    if (!nonlinear_values.empty())
    {
      const NonlinearTerm &term = *data->nonlinear;
      if (succeeds([&] { term.evaluate(time, acting, nonlinear_values.data()); }))
        BoundaryTerms::add_sums(found.data() + 1, -1,
                                term.is_nodal() ? terms_at(point).mass : terms_at(point).nodes,
                                nonlinear_values.data());
    }
    for (std::size_t s = 0; s < sums.size(); ++s)
      sums[s][point] = found[s];
  }

  void Balance::add(const LowRankSolution &solution)
  {
    for (std::size_t k = 0; k < solution.rank(); ++k)
    {
      const double *factor = solution.space_factor(k).data();
      const std::vector<double> found = sums_of(1, factor, factor);
      for (std::size_t s = 0; s < sums.size(); ++s)
        kernels::simd().combine(&sums[s][1], 1, &sums[s][1], found[s],
                                solution.time_factor(k).data(), solution.n_steps());
    }
  }

  std::vector<std::vector<double>> Balance::find_loads(const unsigned int last_point,
                                                       const Communicator &sharing) const
  {
    const Communicator &ranks = data->system->communicator;
    std::vector<std::vector<double>> loads(n_parts, std::vector<double>(last_point + 1));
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
            for (const auto &load : terms_at(point).loads)
              load(at, found.data());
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
    if (local)
    {
      std::vector<std::vector<double>> all = local->of_parts;
      for (std::vector<double> &series : all)
        data->system->communicator.sum(series.data(), series.size());
      return all;
    }
    const TimeMatrix &time = data->system->time_matrix();
    const auto masses_of = [&](const std::vector<double> &values)
    {
      std::vector<double> found(n_parts);
      if (!values.empty())
        BoundaryTerms::add_sums(found.data(), 1, terms_at(1).mass, values.data());
      space_ranks.sum(found.data(), found.size());
      return found;
    };
    const std::vector<double> &rate_sums = time.weights.rate_sums;
    const std::vector<double> of_rate =
      masses_of(rate_sums.empty() ? rate_sums : data->initial_rate_state());
    const std::vector<double> of_head_start = masses_of(data->head_start);
    std::vector<std::vector<double>> all(n_parts, std::vector<double>(time.n_steps()));
    for (std::size_t k = 0; k < all.size(); ++k)
    {
      const std::vector<double> &stored = sums[1 + n_parts + k];
      std::vector<double> &storing = all[k];
      for (std::size_t step = 0; step < last_point; ++step)
        storing[step] = stored[step + 1] - stored[0];
      const bool changes =
        std::any_of(storing.begin(), storing.end(), [](const double value) { return value != 0; });
      if (changes && time.radau() != nullptr && time.weights.wave_order > 0)
        time.radau()->differentiate(storing);
      else if (changes)
        TimeAction(time).apply(storing);
      kernels::simd().combine(storing.data(), 1, storing.data(), -of_rate[k], rate_sums.data(),
                              rate_sums.size());
      kernels::simd().combine(storing.data(), 1, storing.data(), of_head_start[k],
                              time.weights.memory_sums.data(), time.weights.memory_sums.size());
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
      { return sums[1 + k][point] + (point > 0 ? storing[k][point - 1] : 0); };
      for (std::size_t point = 0; point < fluxes[k].size(); ++point)
        fluxes[k][point] -=
          point > 0 ? sigma * taken(point) + (1 - sigma) * taken(point - 1) : taken(0);
    }
    columns = std::move(fluxes);
    for (std::size_t k = 0; k < n_parts; ++k)
      columns.push_back(data->system->time_matrix().integral(columns[k]));
    columns.insert(columns.begin(), sums[0]);
  }

  std::vector<TimeRefinement::Quantity> Balance::quantities() const
  {
    // For each of the sums, that of the magnitudes of its weights.
    std::vector<double> sizes(sums.size());
    for (const double weight : content)
      sizes[0] += std::abs(weight);
    for (const BoundaryTerms::Entry &entry : terms.stiffness)
      sizes[1 + entry.part] += std::abs(entry.weight);
    for (const BoundaryTerms::Entry &entry : terms.mass)
      sizes[1 + n_parts + entry.part] += std::abs(entry.weight);
    space_ranks.sum(sizes.data(), sizes.size());
    std::vector<TimeRefinement::Quantity> all = {{columns[0], sizes[0], sizes[0]}};

    // A field of the size 1 drives a flux that the part can conduct, and that would at most empty
    // the domain within the run.
    const double rate = data->system->time_matrix().lowest_rate();
    for (std::size_t k = 0; k < n_parts; ++k)
    {
      const double conductance = sizes[1 + k] + rate * sizes[1 + n_parts + k];
      all.push_back({columns[1 + k], std::min(conductance, rate * sizes[0]), sizes[1 + k],
                     sizes[1 + n_parts + k], true});
    }
    const double end_time = data->system->time_matrix().mesh.end_time();
    for (std::size_t k = 0; k < n_parts; ++k)
      all.push_back({columns[1 + n_parts + k], end_time * all[1 + k].unit,
                     end_time * (sizes[1 + k] + 8 * rate * sizes[1 + n_parts + k])});
    return all;
  }
} // namespace fracdeal::internal::front
