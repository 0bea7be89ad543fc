#pragma once

// Decides from one solution to the next which steps to take.
//
// A *scout* with 6 stages comes first. It shows where the steps are too long, and is repeated if
// they are far too long. The solution with 8 stages then takes its steps, some of them split, and
// is compared with it. If it errs inside some steps, those are split further. If it is too far from
// the scout, both are repeated on shorter steps.

#include "solvers/solution_gauge.h"

#include <cmath>

namespace fracdeal::internal
{
  class StepControl
  {
  public:
    /// Like all that changes the plan, it throws ExcNotSupported beyond `max_points` time points.
    StepControl(StepPlan first, unsigned int max_points);

    const StepPlan &plan() const { return current; }
    bool is_scouting() const { return scouts; }
    unsigned int n_stages() const { return scouts ? 6 : 8; }

    /// Returns false if the solution on plan() is accurate enough, and else moves on. Throws
    /// ExcNotSupported if more steps have stopped helping.
    bool move_on(const SolutionGauge::Verdict &verdict);

    /// Whether there is hope after Newton's method has failed in this step, and how to go on.
    bool can_shorten(std::size_t step) const;
    void shorten(std::size_t step);

    /// Of the last solution that was no scout. It is infinite before the first.
    double error = std::numeric_limits<double>::infinity();

    /// What the solver needs, so that its errors do not show.
    double tolerance() const;

    /// For SolutionGauge::finish().
    double noise() const;

  private:
    void after_scout(const SolutionGauge::Verdict &verdict);
    void after_distance(const SolutionGauge::Verdict &verdict, double distance);

    /// The error of a solution over its distance from the scout. More stages gain less after the
    /// corner of a table, where the first step is not split, and nothing against rounding.
    double trust() const;

    /// The steps that bring this error inside a step down to the accuracy.
    double count_for(double inside) const;

    void take(StepPlan next, bool is_scout);

    /// The start of a refusal.
    std::string reached() const;

    const double accuracy;
    const unsigned int max_points;

    StepPlan current;
    bool scouts = true;

    /// The plans of the last scout, and of the scout and the solution with the least error.
    StepPlan scouted;
    StepPlan best_scouted;
    StepPlan best;

    /// Above the order 1, the bound on rounding can be far too high. So before rounding gets the
    /// blame, all errors count as those of the steps for a few refinements. These are the estimate
    /// and the steps before those.
    double doubted_error = std::numeric_limits<double>::infinity();
    std::size_t n_doubted_steps = 0;
    bool doubts_rounding() const { return std::isfinite(doubted_error); }

    /// Shorter steps make rounding worse. So if they do not lower a small error, the best plan gets
    /// one more try, with a tighter tolerance and more room for rounding.
    bool has_gone_back = false;

    /// The caller keeps the last solution. So if that is not the best, the best is solved again
    /// before the refusal.
    bool has_given_up = false;

    /// Of the last solution that was refused.
    std::size_t n_last_segments = 0;

    double least_scale = 1;
    double least_error = std::numeric_limits<double>::infinity();

    /// Scouts in a row, solutions that were refused, those of them that were too far from their
    /// scout, those in a row that have hardly lowered the error, and failures of Newton's method.
    unsigned int n_scouts = 0;
    unsigned int n_refused = 0;
    unsigned int n_far = 0;
    unsigned int n_idle = 0;
    unsigned int n_failures = 0;
  };
} // namespace fracdeal::internal
