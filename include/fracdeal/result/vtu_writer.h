#pragma once

/// @file
/// Snapshots as files for ParaView.

#include <fracdeal/discretization/picture.h>

#include <iosfwd>
#include <string>

namespace fracdeal
{
  /// Writes snapshots as VTK's unstructured grids. Points and values are each in single precision,
  /// unless that would lose the picture.
  class VtuWriter
  {
  public:
    /// Encodes the points and cells, which all snapshots share.
    explicit VtuWriter(const Picture &picture);

    /// Writes a file with a value for each point. They keep `precision` times their range.
    void write(std::ostream &out,
               const std::vector<double> &values,
               double time,
               double precision = 1e-5) const;

  private:
    /// The XML of the points and cells.
    std::string grid;
  };
} // namespace fracdeal
