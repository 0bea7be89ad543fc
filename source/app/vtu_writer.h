#pragma once

#include "app/expression.h"
#include "space/vector_block.h"

#include <functional>
#include <iosfwd>

namespace fracdeal::app
{
  /// The points and cells that show a solution. Any thread may call its functions.
  struct Picture
  {
    /// VTK's numbers.
    enum class CellType : unsigned char
    {
      line = 3,
      triangle = 5,
      quadrilateral = 9,
      tetrahedron = 10,
      hexahedron = 12,
      quadratic_triangle = 22,
      quadratic_tetrahedron = 24
    };

    /// Sets the next two for a line, a quadrilateral or a hexahedron.
    void set_cubes(int dim);

    /// Takes note of cells with this extent along an axis, at this distance from the origin.
    void see_cells(double distance, double extent);

    /// Whether single precision would move a point by a visible part of its cell.
    bool needs_double = false;

    /// For each cell, or none.
    std::vector<internal::Label> materials;

    CellType cell_type = {};
    unsigned int points_per_cell = 0;

    std::size_t n_points = 0;
    std::size_t n_cells = 0;

    std::function<Place(std::size_t point)> place;
    std::function<internal::Index(std::size_t point)> dof;

    /// Gives the points of a cell in VTK's order.
    std::function<void(std::size_t cell, internal::Index *points)> points_of;
  };

  /// Where VTK's corner of a cube lies along an axis: at 0 or 1. It goes around each face, where
  /// deal.II goes line by line.
  constexpr unsigned int corner_offset(const unsigned int corner, const unsigned int axis)
  {
    return (axis == 0 ? corner ^ (corner >> 1) : corner >> axis) & 1;
  }

  /// Writes snapshots as VTK's unstructured grids. Points and values are each in single
  /// precision, unless that would lose the picture.
  class VtuWriter
  {
  public:
    /// Encodes the points and cells, which all snapshots share.
    /// The values keep `precision` times their range.
    VtuWriter(const Picture &picture, double precision);

    /// `values` has all unknowns, one for each point.
    void write(std::ostream &out, const double *values, double time) const;

  private:
    double precision;
    std::size_t n_points;
    std::size_t n_cells;
    std::function<internal::Index(std::size_t)> dof;

    /// The encoded arrays.
    std::string places;
    std::string connectivity;
    std::string offsets;
    std::string types;
    std::string materials;
    bool has_double_places;

    /// Whether the offsets exceed 32 bits.
    bool has_long_offsets;
  };

  /// The shortest text that reads back as the same number.
  std::string exactly(double value);
} // namespace fracdeal::app
