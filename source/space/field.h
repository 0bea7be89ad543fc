#pragma once

// Coefficients and data as functions that are evaluated at many points at once.

#include "base/communicator.h"

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <vector>

namespace fracdeal::internal
{
  /// A point. Its coordinates beyond the dimension are zero.
  using Place = std::array<double, 3>;

  /// The material id of the cell that a point belongs to, or the boundary id of its face.
  using Label = unsigned int;

  /// Points with three indices. A line has all points that differ only in the first index, and
  /// lines count the second index fastest. A plain list of points is a single line.
  struct PointSet
  {
    /// Each point has `dim` coordinates in a row, in an array that `owner` keeps alive.
    static PointSet list(std::shared_ptr<const void> owner,
                         const double *coordinates,
                         unsigned int dim,
                         std::size_t n_points);

    /// Gives each run of so many points of a line a label. A single label serves all points.
    void set_labels(std::vector<Label> given, std::size_t run_length = 1);
    bool has_several_labels() const { return labels && labels->size() > 1; }
    Label label(const std::size_t i) const
    {
      return labels ? (*labels)[has_several_labels() ? i / points_per_label : 0] : 0;
    }

    std::size_t n_lines() const { return sizes[1] * sizes[2]; }
    std::size_t size() const { return sizes[0] * n_lines(); }
    Place place(std::size_t line, std::size_t i) const;

    std::array<std::size_t, 3> sizes = {1, 1, 1};

    /// Writes coordinate d of some points of a line. Any thread may call it.
    std::function<void(unsigned int d, std::size_t line, Range along, double *dst)> coordinate;

    /// For each coordinate, the indices that it changes with, as bits. On a tensor-product grid
    /// these are 1, 2 and 4, so that a function of x alone need be evaluated on one line only.
    std::array<unsigned int, 3> changes_with = {};

    std::shared_ptr<const std::vector<Label>> labels = {};
    std::size_t points_per_label = 1;
  };

  /// Writes the values of a field at some points of a line. Any thread may call it. A value that
  /// the field must not have throws ExcBadInput.
  using FieldReader = std::function<void(std::size_t line, Range along, double *dst)>;

  /// A reader that calls f for one point after the other.
  FieldReader read_pointwise(const PointSet &points, std::function<double(const Place &, Label)> f);

  /// A scalar function of place, time and label.
  class Field
  {
  public:
    virtual ~Field() = default;

    virtual double value(const Place &place, double time, Label label) const = 0;

    /// False promises that the value does not change with coordinate d.
    virtual bool depends_on(unsigned int /*d*/) const { return true; }

    /// Gives a reader for a time. Only the reader that it gave last may be used.
    using OnPoints = std::function<FieldReader(double time)>;

    /// Gets ready for these points. `repeatedly` says that each will be read several times, so that
    /// it pays to keep what does not change. The result must not outlive this field.
    virtual OnPoints on(const PointSet &points, bool repeatedly) const;
  };

  using FieldPointer = std::shared_ptr<const Field>;

  FieldPointer constant_field(double value);

  /// One field for each label, and zero for any other label.
  FieldPointer piecewise_field(std::map<Label, FieldPointer> pieces);
} // namespace fracdeal::internal
