#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

namespace fracdeal::internal
{
  class Communicator;

  /// The least and the largest of some values. It starts out empty.
  struct Extent
  {
    void add(const double value) { add(Extent{value, value}); }

    void add(const Extent &other)
    {
      least = std::min(least, other.least);
      largest = std::max(largest, other.largest);
    }

    /// On all threads.
    static Extent of(const double *values, std::size_t n);
    void add(const double *values, const std::size_t n) { add(of(values, n)); }

    /// That of all ranks together. Collective.
    Extent over(const Communicator &ranks) const;

    bool is_empty() const { return least > largest; }
    double width() const { return least < largest ? largest - least : 0; }
    double magnitude() const { return std::max({0., -least, largest}); }

    double least = std::numeric_limits<double>::infinity();
    double largest = -std::numeric_limits<double>::infinity();
  };

  /// The value that has `place` values of all ranks before it, in ascending order. None may be a
  /// NaN. Collective.
  double nth_value(std::vector<double> values, std::size_t place, const Communicator &ranks);
} // namespace fracdeal::internal
