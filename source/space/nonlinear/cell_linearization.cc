#include "space/nonlinear/cell_linearization.h"

#include "kernels/simd_kernels.h"

namespace fracdeal::internal
{
  namespace
  {
    std::size_t checked_size(const CellDofs &cells)
    {
      const std::size_t size = cells.n_cells() * cells.per_cell * cells.per_cell;
      require_memory(static_cast<double>(size * sizeof(double)), "The Jacobian");
      return size;
    }
  } // namespace

  CellLinearization::CellLinearization(const CellDofs &cells, const Constraints &constraints)
    : cells(cells)
    , constraints(constraints)
    , matrices(checked_size(cells))
  {
  }

  template <typename F>
  void CellLinearization::for_row(const std::size_t row, const F &f) const
  {
    const std::size_t n = cells.per_cell;
    cells.for_places(row,
                     [&](const std::size_t place)
                     {
                       const Index *columns = cells.of(place / n);
                       for (std::size_t j = 0; j < n; ++j)
                         f(columns[j], matrices[place * n + j]);
                     });
  }

  void CellLinearization::subtract_product(double *dst, const double *v) const
  {
    std::vector<double> whole(v, v + cells.n_dofs());
    constraints.distribute(whole.data());
    for_chunks(whole.size(), rows_per_task,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t row = begin; row < end; ++row)
                 {
                   double sum = 0;
                   for_row(row,
                           [&](const Index j, const double value) { sum += value * whole[j]; });
                   dst[row] -= sum;
                 }
               });
    constraints.condense(dst);
  }

  void CellLinearization::append_row(const std::size_t row, SpatialMatrix::Row &entries) const
  {
    const auto append = [&](const Index source, const double factor)
    {
      for_row(source,
              [&](const Index j, const double value)
              {
                if (value != 0 && !constraints.is_constrained(j))
                  entries.emplace_back(j, -factor * value);
                else if (value != 0)
                  constraints.for_masters(j,
                                          [&](const Index master, const double weight) {
                                            entries.emplace_back(master, -factor * weight * value);
                                          });
              });
    };
    append(static_cast<Index>(row), 1);
    if (constraints.is_linked(row))
      constraints.for_dependents(static_cast<Index>(row), append);
  }
} // namespace fracdeal::internal
