#pragma once

// The quadrature of all cells as plain tables, for integrals that are taken anew many times.

#include "space/field.h"
#include "space/vector_block.h"

namespace fracdeal::internal
{
  /// The unknowns of each cell, and the cells of each unknown.
  class CellDofs
  {
  public:
    /// `dofs` has `per_cell` entries for one cell after the other.
    CellDofs(std::vector<Index> dofs, std::size_t per_cell, std::size_t n_dofs);

    std::size_t n_cells() const { return dofs.size() / per_cell; }
    std::size_t n_dofs() const { return first.size() - 1; }
    const Index *of(const std::size_t cell) const { return &dofs[cell * per_cell]; }

    /// Calls f(cell per_cell + i) wherever an unknown is the i-th of a cell.
    template <typename F>
    void for_places(const std::size_t dof, const F &f) const
    {
      for (std::size_t k = first[dof]; k < first[dof + 1]; ++k)
        f(places[k]);
    }

    /// Sets each entry of `dst` to the sum of `local` over its places. On all threads.
    void sum_up(const double *local, double *dst) const;

    const std::size_t per_cell;

  private:
    std::vector<Index> dofs;
    std::vector<std::size_t> first;
    std::vector<std::size_t> places;
  };

  /// Shape functions or their slopes in each cell, by point and unknown. A cell whose table equals
  /// the one before shares it, so the equal cells of a box have one.
  class ShapeTables
  {
  public:
    void append(const std::vector<double> &table);
    bool is_empty() const { return starts.empty(); }
    const double *of(const std::size_t cell) const { return &values[starts[cell]]; }

  private:
    std::vector<double> values;
    std::vector<std::size_t> starts;
  };

  /// The same number of points in each cell.
  struct CellRule
  {
    /// Sets dst to u, or to its slope along the axis v - 1, at the points of some cells.
    void interpolate(unsigned int v, Range range, const double *u, double *dst) const;

    std::shared_ptr<const CellDofs> cells;
    std::size_t per_cell = 1;
    PointSet points;
    std::vector<double> weights;

    /// In the order of State::values. Slopes that nothing needs are empty.
    std::array<ShapeTables, 4> shapes;
  };
} // namespace fracdeal::internal
