#pragma once

#include "base/extent.h"

#include <map>

namespace fracdeal::internal::front
{
  /// What is asked of the cells along one axis of a box: where some must end, and how large they
  /// may be. The lines follow from that.
  class AxisPlan
  {
  public:
    /// Why there is a line. Each kind asks for all that those before it do.
    enum class Line
    {
      none,

      /// The user's cells have it.
      given,

      /// The solution is less smooth across it.
      kink,

      /// A face of the box, a jump or a source, which may have a layer on either side.
      jump,

      /// The solution may have a singular slope on it.
      singular
    };

    /// Away from where they must be small, the size of the cells grows with this slope.
    AxisPlan(const Extent &side, double largest_size, double slope);

    /// A line within rounding of another joins that.
    void add_line(double x, Line kind);
    Line kind_at(double x) const;

    /// Those of the kind `jump` or above, with both ends of the axis.
    std::vector<double> jumps() const;

    void limit(Extent where, double size);

    /// For the cell that starts at x and lies in a direction, which is 1 or -1.
    void limit_beside(double x, double direction, double size);

    /// Makes all cells so many times smaller.
    void shrink(double factor);

    /// With cells that are `scale` times as large as they should be.
    std::vector<double> lines(double scale) const;

    /// No more than the number of cells for the scale 1.
    double least_count() const;

    /// Cuts each cell in the middle, and also at a sixteenth beside a line of the kind `steep` or
    /// above.
    std::vector<double> halved(const std::vector<double> &coarse, Line steep) const;

    const Extent side;

  private:
    /// From its key to the next one.
    struct Stretch
    {
      double size;
      Line starts_with = Line::none;
    };
    using Stretches = std::map<double, Stretch>;

    /// The stretch that starts at x, to rounding.
    Stretches::iterator cut(double x);

    /// For each stretch, the size that its neighbours allow at its lower end, or at its upper.
    std::vector<double> sizes_from(bool below) const;

    /// Shorter lengths drown in the rounding of the coordinates.
    const double least = 4e-11 * side.magnitude();

    double slope;
    Stretches stretches;
  };
} // namespace fracdeal::internal::front
