#pragma once

// The nonlinear term of any mesh, by quadrature. Its row i is the integral of
//
//   g(x, t, u, grad u) phi_i - the sum over d of (a_d(x, t, u) - r_d(x)) du/dx_d dphi_i/dx_d,
//
// where r is the diffusion coefficient that K was assembled with.

#include "space/nonlinear/nonlinear_term.h"
#include "space/nonlinear/state_field.h"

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

  /// The quadrature of all cells as plain tables, for integrals that are taken anew many times.
  /// Each cell has the same number of points.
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

  /// One of those integrals.
  struct CellIntegral
  {
    std::shared_ptr<const CellRule> rule;
    StateFieldPointer field;

    /// For a diffusion: its directions, and r at the rule's points. Empty for the source.
    std::vector<unsigned int> directions = {};
    std::vector<double> reference = {};
  };

  /// All rules must have the same cells, of which each of the ranks has its own.
  std::shared_ptr<const NonlinearTerm> cell_terms(std::vector<CellIntegral> integrals,
                                                  const Communicator &ranks);
} // namespace fracdeal::internal
