#pragma once

// A pressure of 101325 that rises by 0.05 has a right-hand side that is nearly all background, and
// a residual that is small beside it says nothing about the rise. So every solver takes a constant
// out of the solution first. It solves
//
//   A v = f - level A 1,   and returns   u = v + level.

#include "system/problem_data.h"

namespace fracdeal::internal
{
  class Background
  {
  public:
    /// The level zero.
    Background() = default;

    /// Takes the level from the right-hand side of the first step: the median of its Dirichlet
    /// values, or without any, a weighted mean of that step's solution. Either lies among the
    /// solution's values, and moves with a constant that is added to the problem. Collective where
    /// space is divided.
    Background(const System &system, const double *first_step);

    /// With this level.
    Background(const System &system, const double level) { set_level(system, level); }

    /// From an assembled right-hand side. Collective.
    Background(const System &system, const SpaceTimeVector &rhs);

    /// f -= level A 1, for consecutive steps.
    void remove(VectorBlock f, std::size_t first_step) const;
    void remove(SpaceTimeVector &rhs) const;

    /// The same for a sum of products. Those with the same factor in time become one.
    void remove(std::vector<Product> &products) const;

    /// v += level, for steps whose constraints are applied.
    void restore(VectorBlock v) const;

    double level() const { return value; }

  private:
    void set_level(const System &system, double level);

    double value = 0;

    /// -level A 1.
    std::vector<Product> terms;
  };

  /// Of the values between the least and the largest at the start, that nearest to zero. Collective
  /// where space is divided.
  double level_at_start(const ProblemData &data);

  /// The short first steps of a wave turn the rounding of their right-hand sides into a velocity.
  /// So its background must be taken out before those are formed. This gives a copy with such a
  /// `level`, or nothing where there is no need. Collective.
  std::optional<ProblemData> lowered_for_waves(const ProblemData &data);

  /// dst = rhs - A solution, for three different vectors, of which `dst` may be empty. `solution`
  /// is used as work space: it comes back less the background of `rhs`, whose level is returned.
  double compute_defect(const System &system,
                        SpaceTimeVector &dst,
                        SpaceTimeVector &solution,
                        const SpaceTimeVector &rhs);
} // namespace fracdeal::internal
