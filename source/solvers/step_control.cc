#include "solvers/step_control.h"

#include "base/require.h"
#include "solvers/error_budget.h"

#include <iomanip>

namespace fracdeal::internal
{
  namespace
  {
    /// An estimate must be below this much of the accuracy, and new steps aim at the second number.
    constexpr double accepted = 0.7;
    constexpr double aim = 0.25;

    double largest_of(const std::vector<double> &values)
    {
      return *std::max_element(values.begin(), values.end());
    }
  } // namespace

  StepControl::StepControl(StepPlan first, const unsigned int max_points)
    : accuracy(first.request().accuracy)
    , max_points(max_points)
    , current(first)
    , scouted(first)
    , best_scouted(first)
    , best(first)
  {
    take(std::move(first), true);
  }

  std::string StepControl::reached() const
  {
    const std::string start =
      message(std::setprecision(2), "The accuracy ", accuracy, " is beyond reach");
    const double least = std::min(least_error, doubted_error);
    return std::isfinite(least) ? message(std::setprecision(2), start,
                                          ": the estimated error has come down to ", least)
                                : start;
  }

  void StepControl::take(StepPlan next, const bool is_scout)
  {
    scouts = is_scout;
    FRACDEAL_REQUIRE(next.steps().size() <= max_points / n_stages(), ExcNotSupported, reached(),
                     ". It would take ", next.steps().size() * n_stages(),
                     " time points or more, and the limit is ", max_points, ".");
    current = std::move(next);
  }

  double StepControl::tolerance() const
  {
    return std::max(std::min(1e-3, 0.03 * least_scale) * accuracy *
                      std::pow(0.2, n_far + (has_gone_back ? 3 : 0)),
                    least_tolerance);
  }

  double StepControl::noise() const
  {
    const double factor = has_gone_back ? 256 : doubts_rounding() ? 0 : 1;
    return 4 * std::numeric_limits<double>::epsilon() * factor;
  }

  double StepControl::trust() const
  {
    return doubts_rounding() ? 1 : current.request().has_tables ? 0.7 : 0.25;
  }

  double StepControl::count_for(const double inside) const
  {
    // Where the solution is not smooth, shorter steps gain less than their order promises.
    const double order = n_refused + n_scouts < 3 ? 7 : 3;
    return std::clamp(std::pow(inside / (aim * accuracy), 1 / order), 1., 6.);
  }

  void StepControl::after_scout(const SolutionGauge::Verdict &verdict)
  {
    // The error at the end of a step is about the square of that inside it.
    const std::vector<StepPlan::Step> &steps = current.steps();
    std::vector<double> excess;
    for (std::size_t k = 0; k < steps.size(); ++k)
      excess.push_back(steps[k].is_first && steps[k].follows_jump
                         ? 0
                         : verdict.roughness[k] * std::sqrt(steps[k].weight / accuracy));

    const bool repeats = !doubts_rounding() && largest_of(excess) > 1.5 && ++n_scouts < 12;
    std::vector<double> counts;
    for (std::size_t k = 0; k < steps.size(); ++k)
    {
      const double inside = verdict.with_more_stages[k];
      if (repeats)
        counts.push_back(std::max({count_for(inside), std::pow(2 * excess[k], 1. / 5),
                                   excess[k] > 1 && verdict.roughness[k] > 0.05 ? 3. : 1.}));
      else if (steps[k].is_first)
      {
        // More stages gain little there, so only a shorter step lets the distance show its error.
        counts.push_back(steps[k].follows_jump ? 8 : 1);
      }
      else
        counts.push_back(inside > accepted * accuracy ? count_for(inside) : 1);
    }
    if (!repeats)
      n_scouts = 0;
    scouted = current;
    take(current.refined(counts, !repeats), repeats);
  }

  void StepControl::after_distance(const SolutionGauge::Verdict &verdict, const double distance)
  {
    // Any step before the last that is too far may be the cause. But among the thousands of
    // corners of a table, the steps since the last corner that was compared are tried first.
    const std::vector<StepPlan::Step> &steps = current.steps();
    std::vector<double> counts(steps.size());
    const double order = n_far == 0 ? 9 : n_far == 1 ? 6 : 3;
    const TimeMesh coarse = scouted.mesh();
    const bool has_corners = current.request().has_tables;
    double excess = 0;
    for (std::size_t k = steps.size(); k-- > 0;)
    {
      const bool ends_at_corner =
        k + 1 < steps.size() && steps[k + 1].is_first && !steps[k + 1].follows_jump;
      if (ends_at_corner && steps[k].is_reported && n_far < 3)
        excess = 0;
      if (const double own = trust() * verdict.distances[k]; own > aim * accuracy)
        excess = std::max(excess, (has_corners && n_far < 3 ? own : distance) / (aim * accuracy));

      // Steps that were split are shorter than the scout's already.
      const double length = steps[k].end - steps[k].start;
      const double share = length / coarse.step_size(step_holding(coarse, steps[k].end));
      counts[k] = steps[k].is_first
                    ? share * std::min(std::pow(excess, 1 / (1 + current.request().order)), 1e3)
                    : std::max(count_for(verdict.inside[k]),
                               share * std::min(std::pow(excess, 1 / order), 4.));
    }
    ++n_far;
    take(current.refined(counts, false), true);
  }

  bool StepControl::move_on(const SolutionGauge::Verdict &verdict)
  {
    least_scale = verdict.least_scale;
    if (scouts)
    {
      if (has_given_up)
        take(best, false);
      else
        after_scout(verdict);
      return true;
    }

    const double distance = trust() * largest_of(verdict.distances);
    const double reducible = std::max(distance, largest_of(verdict.inside));
    error = std::max(reducible, verdict.rounding);

    // Where rounding has shown itself, two solutions agree better only by chance.
    if (doubts_rounding() && has_gone_back)
      error = std::max(error, std::min(least_error, doubted_error));
    if (reducible <= accepted * accuracy)
    {
      if (error <= accuracy || current.request().order <= 1 || has_gone_back || has_given_up ||
          doubts_rounding())
        return false;
      doubted_error = error;
      n_doubted_steps = current.steps().size();
      least_error = std::numeric_limits<double>::infinity();
      take(scouted, true);
      return true;
    }

    const std::vector<StepPlan::Step> &steps = current.steps();

    // Solutions that ignite at different times are a whole range apart, however near the times.
    // Along a table, the largest error moves from one corner to the next while steps do help.
    const auto n_segments = static_cast<std::size_t>(std::count_if(
      steps.begin(), steps.end(), [](const StepPlan::Step &step) { return step.is_first; }));
    const bool has_new_segments = n_segments > std::exchange(n_last_segments, n_segments);
    const bool has_been_near = least_error < 1e-3;
    const bool may_ignite = error > 0.2 && !has_been_near && !doubts_rounding();
    n_idle = error < 0.7 * least_error || may_ignite || has_new_segments ? 0 : n_idle + 1;
    if (error < least_error)
      std::tie(least_error, best_scouted, best) = std::tuple(error, scouted, current);
    if (has_given_up || n_idle >= (current.request().has_tables ? 7 : 4) || ++n_refused >= 30)
    {
      FRACDEAL_REQUIRE(
        !std::exchange(has_given_up, true) && error > 2 * least_error, ExcNotSupported, reached(),
        ", and shorter steps have stopped lowering it. Rounding may be the limit, or "
        "the solution depends on its data too strongly.");
      take(best_scouted, true);
      return true;
    }
    const bool shows_rounding =
      doubts_rounding()
        ? error > 3 * least_error || steps.size() > 8 * n_doubted_steps
        : n_idle > 0 && (least_error < 1e-5 || (has_been_near && error > 10 * least_error));
    if (shows_rounding && !std::exchange(has_gone_back, true))
      take(best_scouted, true);
    else if (distance > accepted * accuracy)
      after_distance(verdict, distance);
    else
    {
      std::vector<double> counts;
      for (const double inside : verdict.inside)
        counts.push_back(inside > 0.5 * accuracy ? count_for(inside) : 1);

      // An error at the start of a step shows inside it. Nothing else looks into the step before a
      // segment's first output.
      for (std::size_t k = 1; k < steps.size() && n_refused > 1; ++k)
        if (!steps[k].is_first && !steps[k - 1].is_watched)
          counts[k - 1] = std::max(counts[k - 1], counts[k]);
      take(current.refined(counts, true), false);
    }
    return true;
  }

  bool StepControl::can_shorten(const std::size_t step) const
  {
    return n_failures < 100 && !has_given_up && current.can_shorten(step);
  }

  void StepControl::shorten(const std::size_t step)
  {
    ++n_failures;
    take(current.shortened(step), true);
  }
} // namespace fracdeal::internal
