#pragma once

// Coefficients and sources that depend on the solution.

#include "space/field.h"

namespace fracdeal::internal
{
  /// The solution at a range of points.
  struct State
  {
    /// u, du/dx, du/dy and du/dz, from the range's first point on. Those that a field does not use
    /// may be null.
    std::array<const double *, 4> values;

    /// About the largest |u| anywhere.
    double magnitude = 0;
  };

  class StateField;
  using StateFieldPointer = std::shared_ptr<const StateField>;

  /// A scalar function of place, time, label, u and its gradient.
  class StateField
  {
  public:
    virtual ~StateField() = default;

    /// Writes the values at some points of a list. Any thread may call it.
    using Reader = std::function<void(Range along, const State &state, double *dst)>;

    /// As in Field. A value that is not finite throws ExcBadInput, with its point and state.
    using OnPoints = std::function<Reader(double time)>;
    virtual OnPoints on(const PointSet &points) const = 0;

    /// The derivative by entry v of State::values, or null if that is zero. Where it has no finite
    /// value, as that of a root at 0, it gives zero.
    virtual StateFieldPointer derivative(unsigned int v) const = 0;

    /// For messages: where the field comes from, and that it has this value at a point.
    virtual std::string describe(double value, const Place &place, double time, double u) const = 0;
  };

  /// For the message about a function that fails at this u. Empty unless u is negative.
  inline const char *advice_on_sign(const double u)
  {
    return u < 0 ? " If u may fall a little below zero, write max(u, 0)." : "";
  }
} // namespace fracdeal::internal
