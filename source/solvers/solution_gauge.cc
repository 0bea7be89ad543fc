#include "solvers/solution_gauge.h"

#include "base/parallel.h"

namespace fracdeal::internal
{
  namespace
  {
    struct TailErrors
    {
      double now;
      double with_more_stages;
    };

    /// The coefficients fall by about a constant ratio, and the error is a multiple of the next.
    /// One alone may vanish by chance, so they are taken in pairs.
    TailErrors errors_of(const std::array<double, 4> &tail)
    {
      const double ratio =
        tail[2] + tail[3] > 0
          ? std::clamp(std::sqrt((tail[2] + tail[3]) / (tail[0] + tail[1])), 0.05, 0.9)
          : 0;
      const double safe = std::max(ratio, 0.25);
      const double error = std::max(tail[3], ratio * tail[2]) * 3 * safe / (1 - 0.75 * safe);
      return {error, 1.2 * ratio * ratio * error};
    }

    /// Takes an error into a verdict's entry, or into its rounding if the noise explains it.
    void count(double &entry, double &rounding, const double error, const double noise)
    {
      double &place = error > noise ? entry : rounding;
      place = std::max(place, error);
    }

    /// Likewise for the error inside a step. Noise has no further coefficients.
    void count_inside(SolutionGauge::Verdict &verdict,
                      const std::size_t step,
                      const std::array<double, 4> &tail,
                      const double noise)
    {
      if (tail[3] <= noise && tail[2] <= 4 * noise)
      {
        verdict.rounding = std::max(verdict.rounding, tail[3]);
        return;
      }
      const TailErrors errors = errors_of(tail);
      verdict.inside[step] = std::max(verdict.inside[step], errors.now);
      verdict.with_more_stages[step] =
        std::max(verdict.with_more_stages[step], errors.with_more_stages);
    }

    constexpr double last_digit = std::numeric_limits<double>::epsilon();

    /// Values that differ by rounding alone have no range, and are measured by their size.
    double least_scale_for(const Extent &values)
    {
      return std::max(values.width() <= 100 * last_digit * values.magnitude() ? values.magnitude()
                                                                              : 0,
                      std::numeric_limits<double>::min());
    }

    /// As RadauScheme::shift(). That is of the weakest place, where an order above 1 may be absent.
    /// But its rounding reaches all places.
    double strongest_shift(const TimeMatrix &time, const std::size_t step)
    {
      const RadauScheme &scheme = *time.radau();
      const double rate =
        scheme.rule.rate / scheme.steps.step_size(static_cast<unsigned int>(step));
      double shift = scheme.shift(step);
      for (const VaryingOrder &order : scheme.memory.varying)
        if (const auto [alpha, weight] = order.largest; alpha > 1)
          shift = std::max(shift, weight * std::pow(rate, alpha));
      return shift;
    }

    /// Only so many values of the field are kept for a comparison, but for a dozen steps at least.
    constexpr std::size_t most_kept = 2'000'000;
  } // namespace

  SolutionGauge::SolutionGauge(const StepPlan &plan,
                               const System &system,
                               const std::vector<double> &initial,
                               Reference &reference,
                               const bool is_scout,
                               const bool keeps_fields)
    : fields(keeps_fields ? plan.request().times.size() : 0)
    , plan(plan)
    , time(system.time_matrix())
    , rule(time.radau()->rule)
    , initial(initial)
    , reference(reference)
    , compares(!is_scout)
    , keeps_fields(keeps_fields)
    , ranks(system.communicator)
    , tails(plan.steps().size())
    , distances(tails.size())
  {
    for (unsigned int k = 0; k < coefficients.size(); ++k)
      coefficients[k] = rule.chebyshev_coefficient(rule.size - 3 + k);
    reported = whole = Extent::of(initial.data(), initial.size());
    if (compares)
      return;

    reference = {};
    std::vector<double> ends;
    for (const StepPlan::Step &step : plan.steps())
      if (step.is_reported)
        reference.quantities[ends.emplace_back(step.end)];
    const std::size_t n = divide_up(system.n_global_dofs(), ranks.size());
    const std::size_t n_kept = std::min(ends.size(), std::max<std::size_t>(most_kept / n, 12));
    for (std::size_t k = 0; k < n_kept; ++k)
      reference.fields[ends[n_kept > 1 ? k * (ends.size() - 1) / (n_kept - 1) : 0]];
  }

  void SolutionGauge::add_row(const double *values)
  {
    if (rows.empty())
      rows.assign(rule.size + 1, initial);
    std::copy_n(values, initial.size(), rows[1 + n_rows % rule.size].begin());
    if (++n_rows % rule.size != 0)
      return;
    std::vector<const double *> vectors(rows.size());
    std::transform(rows.begin(), rows.end(), vectors.begin(),
                   [](const std::vector<double> &row) { return row.data(); });
    measure_step(n_rows / rule.size - 1, vectors,
                 [](std::vector<double> weights) { return weights; });
    rows.front().swap(rows.back());
  }

  void SolutionGauge::add_factors(const std::vector<const double *> &space,
                                  const TallMatrix &in_time)
  {
    std::vector<const double *> vectors = space;
    vectors.push_back(initial.data());
    for (; n_rows < time.n_steps(); n_rows += rule.size)
      measure_step(n_rows / rule.size, vectors,
                   [&](const std::vector<double> &weights)
                   {
                     std::vector<double> result(vectors.size());
                     for (std::size_t k = 0; k < space.size(); ++k)
                       for (unsigned int i = n_rows > 0 ? 0 : 1; i <= rule.size; ++i)
                         result[k] += weights[i] * in_time[k][n_rows + i - 1];
                     result.back() = n_rows > 0 ? 0 : weights[0];
                     return result;
                   });
  }

  void SolutionGauge::measure_step(
    const std::size_t number,
    const std::vector<const double *> &vectors,
    const std::function<std::vector<double>(std::vector<double>)> &weights_of)
  {
    const StepPlan::Step &step = plan.steps()[number];
    const std::size_t n = initial.size();

    // A weighted sum of the vectors. It may go to a vector, or have one taken from it.
    struct Sum
    {
      std::vector<double> weights;
      double *dst = nullptr;
      const double *less = nullptr;
    };
    std::vector<Sum> sums;
    for (const std::vector<double> &coefficient : coefficients)
      sums.push_back({weights_of(coefficient)});
    const std::size_t at_end = sums.size();
    sums.push_back({weights_of(rule.interpolation(1))});
    const std::size_t from_reference = sums.size();
    if (const auto kept = reference.fields.find(step.end); kept != reference.fields.end())
    {
      kept->second.resize(n);
      if (compares)
        sums.push_back({sums[at_end].weights, nullptr, kept->second.data()});
      else
        sums[at_end].dst = kept->second.data();
    }

    // The range of what is reported. Of many named times, the first and the last show it.
    const std::size_t first_reported = sums.size();
    const std::vector<double> &times = plan.request().times;
    const auto named_up_to = [&](const double end)
    {
      return std::upper_bound(times.begin(), times.end(), end + RadauScheme::shortest_step(end)) -
             times.begin();
    };
    for (auto k = named_up_to(step.start), first = k, end = named_up_to(step.end); k < end; ++k)
      if (keeps_fields || k == first || k + 1 == end)
      {
        const double s = std::min((times[k] - step.start) / (step.end - step.start), 1.);
        sums.push_back({weights_of(rule.interpolation(s))});
        if (keeps_fields)
          sums.back().dst = (fields[k] = std::vector<double>(n)).data();
      }
    const bool is_dense = plan.request().coverage != StepPlan::Coverage::none;
    if (is_dense && step.is_interpolated)
      sums.push_back({weights_of(rule.interpolation(0.5))});

    constexpr std::size_t chunk = 512;
    std::vector<Extent> parts(sums.size() * divide_up(n, 8 * chunk));
    const auto add_up = [&](const std::size_t i, const std::size_t length)
    {
      double room[chunk];
      for (std::size_t s = 0; s < sums.size(); ++s)
      {
        double *sum = sums[s].dst != nullptr ? sums[s].dst + i : room;
        std::fill_n(sum, length, 0.);
        for (std::size_t k = 0; k < vectors.size(); ++k)
          if (sums[s].weights[k] != 0)
            kernels::simd().combine(sum, 1, sum, sums[s].weights[k], vectors[k] + i, length);
        if (sums[s].less != nullptr)
          kernels::simd().combine(sum, 1, sum, -1, sums[s].less + i, length);
        parts[i / (8 * chunk) * sums.size() + s].add(sum, length);
      }
    };
    for_chunks(n, 8 * chunk,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t i = begin; i < end; i += chunk)
                   add_up(i, std::min(chunk, end - i));
               });

    for (std::size_t k = 0; k < parts.size(); ++k)
    {
      const std::size_t s = k % sums.size();
      if (s < at_end)
        tails[number][s] = std::max(tails[number][s], parts[k].magnitude());
      else if (s >= from_reference && s < first_reported)
        distances[number] = std::max(distances[number], parts[k].magnitude());
      else
        whole.add(parts[k]);
      if (s >= first_reported || (s == at_end && is_dense && step.is_reported))
        reported.add(parts[k]);
    }
  }

  void SolutionGauge::judge(Verdict &verdict, const std::size_t number, const Scales &field)
  {
    const auto &[values, unit, weight_of_u, weight_of_derivative, may_start_far] =
      quantities[number];
    const std::vector<StepPlan::Step> &steps = plan.steps();

    Extent later;
    for (const double named : plan.request().times)
      later.add(time.interpolation(named)(values));
    for (std::size_t k = 0; k < steps.size(); ++k)
      if (plan.request().coverage != StepPlan::Coverage::none && steps[k].is_reported)
        later.add(&values[(k + 1) * rule.size - (steps[k].is_interpolated ? rule.size : 0)],
                  steps[k].is_interpolated ? rule.size + 1 : 1);
    Extent all = later;
    all.add(values[0]);

    const double own = may_start_far ? std::min(all.width(), later.magnitude()) : all.width();
    const double scale = std::max({own, 1e-3 * unit * field.reported, least_scale_for(later)});
    if (unit > 0)
      verdict.least_scale = std::min(verdict.least_scale, scale / (unit * field.whole));

    for (std::size_t k = 0; k < steps.size(); ++k)
    {
      // The largest weights of a step's derivative are several times its shift.
      const double gain = std::pow(8, std::max(plan.request().order, 1.)) * weight_of_derivative *
                          strongest_shift(time, k);
      const double noise =
        (weight_of_u * field.noise + gain * field.jitter + 16 * last_digit * later.magnitude()) /
        scale;
      if (const auto kept = reference.quantities.find(steps[k].end);
          kept != reference.quantities.end())
      {
        const double value = values[(k + 1) * rule.size];
        if (!compares)
          kept->second.push_back(value);
        else if (number < kept->second.size())
          count(verdict.distances[k], verdict.rounding,
                std::abs(value - kept->second[number]) / scale, noise);
      }
      if (!steps[k].is_interpolated)
        continue;
      Tail tail;
      for (std::size_t i = 0; i < tail.size(); ++i)
        tail[i] =
          std::abs(Interpolation{static_cast<unsigned int>(k * rule.size), coefficients[i]}.change(
            values)) /
          scale;
      count_inside(verdict, k, tail, noise);
    }
  }

  SolutionGauge::Verdict SolutionGauge::finish(const double noise)
  {
    rows.clear();
    ranks.max(tails[0].data(), tails.size() * tails[0].size());
    whole = whole.over(ranks);

    // With an order above 1, rounding in a short step acts like a kick, which the field keeps.
    const double order = std::max(plan.request().order, 1.);
    const double kick = std::pow(time.highest_rate() / time.lowest_rate(), 1 - 1 / order);
    const double range = std::max(whole.width(), least_scale_for(whole));
    const Scales field = {
      std::max({reported.over(ranks).width(), 1e-3 * range, least_scale_for(whole)}), range,
      noise * kick * whole.magnitude(), noise * whole.magnitude()};

    const std::vector<double> zeros(tails.size());
    Verdict verdict = {zeros, zeros, zeros, zeros, 0, field.reported / range};
    for (std::size_t k = 0; k < tails.size(); ++k)
    {
      const StepPlan::Step &step = plan.steps()[k];
      const double scale = step.is_interpolated ? field.reported : range;
      Tail tail = tails[k];
      verdict.roughness[k] = tail.back() > field.noise ? errors_of(tail).now / range : 0;
      for (double &coefficient : tail)
        coefficient /= scale;
      if (step.is_watched)
        count_inside(verdict, k, tail, field.noise / scale);
      count(verdict.distances[k], verdict.rounding, distances[k] / field.reported,
            field.noise / field.reported);
    }
    for (std::size_t number = 0; number < quantities.size(); ++number)
      judge(verdict, number, field);

    // Ranks on different processors round differently, but must take the same steps.
    for (std::vector<double> *errors :
         {&verdict.inside, &verdict.with_more_stages, &verdict.distances})
      ranks.max(errors->data(), errors->size());
    verdict.rounding = ranks.max(verdict.rounding);
    verdict.least_scale = ranks.min(verdict.least_scale);
    return verdict;
  }
} // namespace fracdeal::internal
