#pragma once

#include "inputs/expression/formula_on_points.h"

#include <list>
#include <optional>

namespace fracdeal::internal::front
{
  /// Notices when u has passed a pole of a formula. Beyond u = -K, the equations with the source
  /// -u / (K + u) have a second root, and one correction of Newton's method can jump there.
  class PoleWatch
  {
  public:
    /// The formula at point i of a range, with another u.
    using Value = std::function<double(std::size_t i, double u)>;

    /// It watches the denominators that depend on u, but not on its slopes.
    PoleWatch(const Formula &formula, const PointSet &points);

    void set_time(double time);

    /// The first of these points, counted from the range's start, at which a pole lies between u
    /// and its value at the first call. Threads may call it for different points.
    std::optional<std::size_t> find(Range along, const double *u, const Value &value);

  private:
    struct Denominator
    {
      Denominator(Formula given, const PointSet &points);

      Formula formula;
      FormulaOnPoints on_points;

      /// For each point its sign, or zero before that is known, and a u with that sign.
      std::vector<signed char> signs;
      std::vector<double> homes;
    };

    /// Looks closely at the zero of the denominator between two values of u. A numerator that
    /// vanishes too, or a branch that is not taken, makes that harmless.
    bool is_pole(const Denominator &denominator,
                 std::size_t point,
                 double u,
                 const std::function<double(double)> &value) const;

    PointSet points;
    std::list<Denominator> denominators;
    double time = 0;
    bool is_ready = false;
  };
} // namespace fracdeal::internal::front
