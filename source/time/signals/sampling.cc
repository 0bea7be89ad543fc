#include "time/signals/sampling.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  Sampling::Sampling(const TimeMatrix &time, std::vector<double> jumps, const Use use)
    : time(time)
    , use(use)
  {
    constexpr double blur = 4e-15;
    std::sort(jumps.begin(), jumps.end());
    double last = -1;
    for (const double jump : jumps)
    {
      const double before = jump * (1 - blur);
      const double after = std::max(jump * (1 + blur), just_after_zero);
      if (jump < 0 || before <= last || before >= time.mesh.end_time())
        continue;
      last = after;
      for (const auto &[row, share] : shares_of(before, after))
      {
        std::vector<Sample> &samples =
          near_jumps.try_emplace(row, without_start(row)).first->second;
        double &plain = samples[0].time;
        plain = plain > before && plain < after ? before : plain;
        if (const double lack = share - (plain > before ? 1 : 0); lack != 0)
          samples.insert(samples.end(), {{after, lack}, {before, -lack}});
      }
    }
  }

  std::map<unsigned int, double> Sampling::shares_of(const double before, const double after) const
  {
    const TimeMesh &steps = time.steps();
    const unsigned int step = step_holding(steps, before);
    const double rest = steps.time_of_step(step) - (before + after) / 2;
    const double mean = rest < after - before ? 0 : rest / steps.step_size(step);

    std::map<unsigned int, double> shares;
    if (const RadauScheme *radau = time.radau())
    {
      const StageValues values = mean > 0 ? radau->rule.jump_at(1 - mean) : StageValues();
      for (unsigned int i = 0; i < radau->rule.size; ++i)
        shares[step * radau->rule.size + i] = values[i];
      return shares;
    }

    // The second backward difference of a ramp is 3/2 of its slope in this step, less 1/2 of that
    // in the last. A scheme that averages u between two steps lags likewise.
    const Weights::Scheme scheme = time.weights.scheme;
    const bool looks_back = scheme == Weights::Scheme::bdf2 || scheme == Weights::Scheme::l1_2;
    const double lead = looks_back ? 0.5 : use == Use::source ? 0 : 1 - time.weights.sigma;
    shares[step] = mean + (step == 0 && scheme == Weights::Scheme::l1_2 ? 0 : lead * mean);
    if (step + 1 < steps.n_steps())
      shares[step + 1] = 1 + lead * (1 - mean);
    return shares;
  }

  std::vector<Sampling::Sample> Sampling::without_start(const unsigned int row) const
  {
    if (const auto found = near_jumps.find(row); found != near_jumps.end())
      return found->second;
    const double lag = use == Use::source ? 1 - time.weights.sigma : 0;
    return {{time.mesh.time_of_step(row) - lag * time.mesh.step_size(row), 1}};
  }

  std::vector<Sampling::Sample> Sampling::of(const unsigned int row) const
  {
    std::vector<Sample> samples = without_start(row);

    // BDF2 takes the start as such a jump.
    if (row == 0 && use == Use::source && time.weights.start != 0)
      samples.push_back({0, time.weights.start});
    return samples;
  }
} // namespace fracdeal::internal
