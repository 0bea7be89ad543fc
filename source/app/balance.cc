#include "app/balance.h"

#include "app/formula_on_points.h"
#include "kernels/simd_kernels.h"
#include "system/problem_data.h"

#include <ostream>

namespace fracdeal::app
{
  Balance::Balance(const Parameters &parameters, const Model &model)
    : model(model)
    , terms(parameters, model)
  {
    if (parameters.is_nonlinear() && !parameters.dirichlet_ids.empty())
      nonlinear_values.resize(model.system().system().n_dofs());
  }

  void Balance::start()
  {
    sums.assign(terms.n_sums(), std::vector<double>(model.system().time_operator().n_steps() + 1));
  }

  void Balance::add(const unsigned int point, const double *u)
  {
    std::vector<double> found(sums.size());
    terms.apply(u, found.data());
    if (!nonlinear_values.empty())
    {
      // Like other data, it need have no finite value at t = 0.
      const internal::NonlinearTerm &term = *model.data().implementation().nonlinear;
      const TimeMesh &mesh = model.system().time_operator().mesh();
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

  std::vector<std::vector<double>> Balance::find_loads(const internal::Communicator &ranks,
                                                       const internal::Communicator &sharing) const
  {
    const internal::TimeMatrix &time = model.system().time_operator().implementation();
    std::vector<std::vector<double>> loads(terms.ids.size(),
                                           std::vector<double>(time.n_steps() + 1));
    ranks.run_and_share_errors(
      [&]
      {
        const internal::Range points = sharing.share(time.n_steps() + 1);
        std::vector<double> found;
        for (auto point = static_cast<unsigned int>(points.begin); point < points.end; ++point)
        {
          found.assign(loads.size(), 0.);
          terms.add_loads(point > 0 ? time.source_time(point - 1) : 0, found.data());
          for (std::size_t k = 0; k < loads.size(); ++k)
            loads[k][point] = found[k];
        }
      });
    for (std::vector<double> &series : loads)
      ranks.sum(series.data(), series.size());
    return loads;
  }

  std::vector<std::vector<double>> Balance::find_storing() const
  {
    const internal::TimeMatrix &time = model.system().time_operator().implementation();
    const std::vector<double> &rate_sums = time.weights.rate_sums;
    std::vector<double> of_rate(terms.n_sums());
    if (!rate_sums.empty())
      terms.apply(model.data().implementation().initial_rate_state().data(), of_rate.data());
    model.domain().ranks.sum(of_rate.data(), of_rate.size());

    std::vector<std::vector<double>> all(terms.ids.size(), std::vector<double>(time.n_steps()));
    for (std::size_t k = 0; k < all.size(); ++k)
    {
      const std::vector<double> &stored = sums[2 + 2 * k];
      std::vector<double> &storing = all[k];
      for (std::size_t step = 0; step < storing.size(); ++step)
        storing[step] = stored[step + 1] - stored[0];
      if (std::any_of(storing.begin(), storing.end(),
                      [](const double value) { return value != 0; }))
        internal::TimeAction(time).apply(storing);
      kernels::simd().combine(storing.data(), 1, storing.data(), -of_rate[2 + 2 * k],
                              rate_sums.data(), rate_sums.size());
    }
    return all;
  }

  void Balance::finish(const internal::Communicator &ranks, const internal::Communicator &sharing)
  {
    for (std::vector<double> &series : sums)
      ranks.sum(series.data(), series.size());
    fluxes = find_loads(ranks, sharing);

    const double sigma = model.system().time_operator().implementation().weights.sigma;
    const std::vector<std::vector<double>> storing = find_storing();
    for (std::size_t k = 0; k < fluxes.size(); ++k)
    {
      // A scheme that takes its loads between two points takes the mean of all else there.
      const auto taken = [&](const std::size_t point)
      { return sums[1 + 2 * k][point] + (point > 0 ? storing[k][point - 1] : 0); };
      for (std::size_t point = 0; point < fluxes[k].size(); ++point)
        fluxes[k][point] -=
          point > 0 ? sigma * taken(point) + (1 - sigma) * taken(point - 1) : taken(0);
    }
  }

  void Balance::write(std::ostream &out) const
  {
    const TimeMesh &mesh = model.system().time_operator().mesh();
    out << "t,content";
    for (const internal::Label id : terms.ids)
      out << ",flux_" << id;
    for (unsigned int point = 0; point <= mesh.n_steps(); ++point)
    {
      out << '\n'
          << exactly(point > 0 ? mesh.time_of_step(point - 1) : 0) << ','
          << exactly(sums[0][point]);
      for (const std::vector<double> &flux : fluxes)
        out << ',' << exactly(flux[point]);
    }
    out << '\n';
  }
} // namespace fracdeal::app
