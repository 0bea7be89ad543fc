#include "app/balance.h"

#include "kernels/simd_kernels.h"
#include "time/time_matrix.h"

#include <ostream>

namespace fracdeal::app
{
  Balance::Balance(const Parameters &parameters, const Model &model)
    : model(model)
    , terms(parameters, model)
  {
  }

  void Balance::start()
  {
    sums.assign(terms.n_sums(), std::vector<double>(model.system().time_operator().n_steps() + 1));
  }

  void Balance::add(const unsigned int point, const double *u)
  {
    std::vector<double> found(sums.size());
    terms.apply(u, found.data());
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

  std::vector<std::vector<double>> Balance::find_loads(const internal::Communicator &ranks) const
  {
    const internal::TimeMatrix &time = model.system().time_operator().implementation();
    std::vector<std::vector<double>> loads(terms.ids.size(),
                                           std::vector<double>(time.n_steps() + 1));
    ranks.run_and_share_errors(
      [&]
      {
        const internal::Range points = ranks.share(time.n_steps() + 1);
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

  void Balance::finish(const internal::Communicator &ranks)
  {
    for (std::vector<double> &series : sums)
      ranks.sum(series.data(), series.size());
    fluxes = find_loads(ranks);

    const internal::TimeMatrix &time = model.system().time_operator().implementation();
    const double sigma = time.weights.sigma;
    for (std::size_t k = 0; k < fluxes.size(); ++k)
    {
      const std::vector<double> &stored = sums[2 + 2 * k];
      std::vector<double> storing(time.n_steps());
      for (std::size_t step = 0; step < storing.size(); ++step)
        storing[step] = stored[step + 1] - stored[0];
      if (std::any_of(storing.begin(), storing.end(),
                      [](const double value) { return value != 0; }))
        internal::TimeAction(time).apply(storing);

      // A scheme that takes its loads between two points takes the mean of all else there.
      const auto taken = [&](const std::size_t point)
      { return sums[1 + 2 * k][point] + (point > 0 ? storing[point - 1] : 0); };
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
