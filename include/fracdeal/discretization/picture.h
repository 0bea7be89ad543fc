#pragma once

/// @file
/// The points and cells of a snapshot.

#include <array>
#include <functional>
#include <vector>

namespace fracdeal
{
  /// The points and cells that show a solution. Any thread may call its functions.
  struct Picture
  {
    /// The shapes, with VTK's numbers.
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

    std::size_t n_points = 0;         ///< Each node is one.
    std::size_t n_cells = 0;          ///< A cube of a higher degree is cut along its nodes.
    CellType cell_type = {};          ///< Of all cells.
    unsigned int points_per_cell = 0; ///< Of all cells.

    /// The coordinates of a point, which are zero beyond the dimension.
    std::function<std::array<double, 3>(std::size_t point)> place;

    /// Gives the points of a cell in VTK's order.
    std::function<void(std::size_t cell, unsigned int *points)> points_of;

    /// For each cell, or none on a box.
    std::vector<unsigned int> materials;

    /// Whether single precision would move a point by a visible part of its cell.
    bool needs_double = false;

    /// @cond
    /// Sets the type of the cells for a line, a quadrilateral or a hexahedron.
    void set_cubes(int dim);

    /// Takes note of cells with this extent along an axis, at this distance from the origin.
    void see_cells(double distance, double extent);

    /// Whether single precision would blur numbers of this magnitude by more than the resolution.
    static bool is_beyond_single(double magnitude, double resolution);
    /// @endcond
  };
} // namespace fracdeal
