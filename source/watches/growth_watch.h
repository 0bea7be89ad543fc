#pragma once

#include "base/extent.h"
#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// Warns if a source can let rounding errors grow until they show. That takes a region which
  /// rests for long in an unstable state, such as the one ahead of Fisher's front.
  class GrowthWatch
  {
  public:
    /// It keeps references.
    explicit GrowthWatch(const Problem &problem);

    /// Gets the solution at t_point, of `last_point`. Point 0 starts a new run.
    void add(unsigned int point, unsigned int last_point, double time, const double *u);

    /// A solver that `spreads_errors` leaves some where u is zero too. Empty if there is no cause.
    std::string warning(bool spreads_errors) const;

  private:
    /// The p with which a change grows like exp(p t), if the source's slope is `rate`.
    double exponent_for(double rate) const;

    /// Whether dg/du is positive somewhere. A drift that converges raises a constant too, but
    /// makes nothing unstable.
    bool source_grows_in(const Extent &states, double time) const;

    const Parameters &p;
    const Problem &problem;
    std::vector<double> initial;

    /// dg/du, unless it is zero.
    std::optional<Formula> source_slope;

    /// Of u so far.
    Extent extent;

    /// Errors have grown by exp(growth) up to `last_time`.
    double growth = 0;
    double last_time = 0;

    /// When they may first show, without and with those that a solver spreads.
    std::optional<double> times[2];
  };
} // namespace fracdeal::internal::front
