#include "solvers/all_at_once/residual_bound.h"

#include "base/norm.h"

namespace fracdeal::internal
{
  double damping_rate(const TimeMatrix &time, const unsigned int step)
  {
    if (const RadauScheme *radau = time.radau())
    {
      // Each step answers for its share of the error, and a short one lets a residual act briefly.
      const unsigned int whole = step / time.n_stages();
      const double span = radau->steps.step_size(whole) * radau->steps.n_steps();
      if (time.weights.wave_order > 0)
        return time.lowest_rate() * std::max(radau->steps.end_time() / span, 1.);
      return std::max({time.weights.row_sums[(whole + 1) * time.n_stages() - 1],
                       radau->slow_shifts[whole] / radau->steps.n_steps(), time.lowest_rate()});
    }

    // Above the order 1, the row sums are negative.
    if (time.weights.wave_order > 0)
      return time.lowest_rate();

    // Near alpha = 1, the row sums of L2-1sigma alternate, and the high ones damp nothing.
    const std::vector<double> &sums = time.weights.row_sums;
    return std::max({std::min(sums[step], sums[step > 0 ? step - 1 : 0]),
                     time.entry(step, step) / static_cast<double>(time.n_steps()),
                     time.lowest_rate()});
  }

  ResidualBound::ResidualBound(const SpatialOperator &space, const double resonance)
    : ranks(space.ranks())
    , largest_response(3 * resonance) // one for K 1, and two for the rates
    , leak(space.n_dofs())
    , volume(space.mass().absolute_row_sums())
  {
    std::vector<char> coupled(space.n_dofs());
    for (const MatrixEntry &entry : space.stiffness().coupling)
      coupled[entry.row] = 1;
    const double *sums = space.stiffness().row_sums();
    const std::vector<double> diagonal = space.stiffness().diagonal();
    const std::vector<double> mass_diagonal = space.mass().diagonal();

    // A negative sum away from the boundary shows a basis in which a vector of ones is no constant
    // function. Then K 1 is of no use as a weight.
    bool sums_mean_nothing = false;
    for (std::size_t i = 0; i < space.n_dofs(); ++i)
    {
      volume[i] = volume[i] > 0 ? volume[i] : 1;
      leak[i] = std::max(sums[i], 0.);
      fastest_rate = std::max(fastest_rate, (diagonal[i] - leak[i]) / volume[i]);

      // A smooth reaction has the same share of its row on the diagonal as the mass. One with less
      // jumps inside the cells, and may spare an error that changes sign around its quadrature
      // points.
      if (diagonal[i] < 0.8 * leak[i] * (mass_diagonal[i] / volume[i]))
        leak[i] = 0;
      sums_mean_nothing = sums_mean_nothing || (coupled[i] == 0 && sums[i] < -1e-3 * diagonal[i]);
    }
    fastest_rate = ranks.max(fastest_rate);
    if (ranks.any(sums_mean_nothing))
      std::fill(leak.begin(), leak.end(), 0.);
  }

  double ResidualBound::error(const double *residual, const double rate) const
  {
    return largest_response *
           ranks.max(max_chunks(leak.size(), streaming_chunk,
                                [&](const std::size_t begin, const std::size_t end)
                                {
                                  return kernels::simd().largest_quotient(
                                    residual + begin, leak.data() + begin,
                                    std::max(rate, decay_rate), volume.data() + begin, end - begin);
                                }));
  }

  double ResidualBound::error(const kernels::Steps<double> *residual,
                              const Index *nodes,
                              const kernels::Steps<double> &given_rates) const
  {
    kernels::Steps<double> rates = given_rates;
    for (double &rate : rates.at)
      rate = std::max(rate, decay_rate);
    return largest_response *
           max_chunks(leak.size(), rows_per_task / 2,
                      [&](const std::size_t i, const std::size_t end)
                      {
                        return kernels::simd().nodes.largest_quotient(residual, nodes + i, &leak[i],
                                                                      rates, &volume[i], end - i);
                      });
  }

  double ResidualBound::error_without_stiffness(const double *residual, const double rate) const
  {
    return largest_response / rate *
           ranks.max(max_chunks(volume.size(), streaming_chunk,
                                [&](const std::size_t i, const std::size_t end) {
                                  return kernels::simd().largest_quotient(residual + i, &volume[i],
                                                                          0, &volume[i], end - i);
                                }));
  }

  double ResidualBound::relative_rounding(const double shift, const double rate) const
  {
    return 2 * std::numeric_limits<double>::epsilon() *
           (1 + (fastest_rate + shift) / std::max(rate, decay_rate));
  }
} // namespace fracdeal::internal
