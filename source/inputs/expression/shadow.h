#pragma once

#include "base/extent.h"

#include <functional>

namespace fracdeal::internal::front
{
  /// The shadow that a feature casts on an axis: where it lies for some values of the other
  /// coordinates. That of a plane across the axis is a point, and that of a ball an interval.
  class Shadow
  {
  public:
    /// Whether the feature may lie in the slab between two places on the axis.
    using Test = std::function<bool(const Extent &slab)>;

    /// It gives up beyond `most` ends.
    Shadow(const Extent &side, std::size_t most, Test test);

    bool is_complete() const { return ends.size() <= most && n_tests < 500 * (most + 10); }

    /// Of the points and intervals, ascending.
    std::vector<double> ends;
    std::vector<Extent> intervals;

  private:
    bool meets(double from, double to);
    void search(double from, double to);

    const Extent side;
    const std::size_t most;
    const Test test;
    const double resolution = 5e-16 * side.magnitude();
    std::size_t n_tests = 0;
  };
} // namespace fracdeal::internal::front
