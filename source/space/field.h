#pragma once

// Coefficients and data as functions that are evaluated at many points at once.

#include "base/communicator.h"

#include <array>
#include <functional>
#include <memory>
#include <vector>

namespace fracdeal::internal
{
  /// A point. Its coordinates beyond the dimension are zero.
  using Place = std::array<double, 3>;

  /// Points with three indices. A line has all points that differ only in the first index, and
  /// lines count the second index fastest. A plain list of points is a single line.
  struct PointSet
  {
    /// Each point has `dim` coordinates in a row, in an array that `owner` keeps alive.
    static PointSet list(std::shared_ptr<const void> owner,
                         const double *coordinates,
                         unsigned int dim,
                         std::size_t n_points);

    std::size_t n_lines() const { return sizes[1] * sizes[2]; }
    std::size_t size() const { return sizes[0] * n_lines(); }
    Place place(std::size_t line, std::size_t i) const;

    std::array<std::size_t, 3> sizes = {1, 1, 1};

    /// Writes coordinate d of some points of a line. Any thread may call it.
    std::function<void(unsigned int d, std::size_t line, Range along, double *dst)> coordinate;

    /// For each coordinate, the indices that it changes with, as bits. On a tensor-product grid
    /// these are 1, 2 and 4, so that a function of x alone need be evaluated on one line only.
    std::array<unsigned int, 3> changes_with = {};

    /// If set, the same points with the last bits that deal.II's mapping gives them. Those matter
    /// only to a field of noise, which hashes them.
    std::shared_ptr<const PointSet> as_mapped;
  };

  /// Writes the values of a field at some points of a line. Any thread may call it. A value that
  /// the field must not have throws ExcBadInput.
  using FieldReader = std::function<void(std::size_t line, Range along, double *dst)>;

  /// A reader that calls f for one point after the other.
  FieldReader read_pointwise(const PointSet &points, std::function<double(const Place &)> f);

  /// A scalar function of place and time.
  class Field
  {
  public:
    virtual ~Field() = default;

    virtual double value(const Place &place, double time) const = 0;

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
} // namespace fracdeal::internal
