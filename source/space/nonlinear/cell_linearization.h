#pragma once

#include "space/nonlinear/cell_rule.h"
#include "space/nonlinear/nonlinear_term.h"

namespace fracdeal::internal
{
  /// S' as the sum of one matrix for each cell. It is never assembled, unless for a factorisation.
  class CellLinearization : public Linearization
  {
  public:
    /// It starts as zero.
    CellLinearization(const CellDofs &cells, const Constraints &constraints);

    /// By rows.
    double *matrix_of(const std::size_t cell)
    {
      return &matrices[cell * cells.per_cell * cells.per_cell];
    }

    void subtract_product(double *dst, const double *v) const override;
    void append_row(std::size_t row, SpatialMatrix::Row &entries) const override;

  private:
    /// Calls f(column, value) for a row of the sum, before the constraints are worked in.
    template <typename F>
    void for_row(std::size_t row, const F &f) const;

    const CellDofs &cells;
    const Constraints &constraints;
    std::vector<double> matrices;
  };
} // namespace fracdeal::internal
