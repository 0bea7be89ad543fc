#include "space/nonlinear/cell_rule.h"

#include "base/extent.h"
#include "base/parallel.h"

#include <cmath>
#include <numeric>

namespace fracdeal::internal
{
  CellDofs::CellDofs(std::vector<Index> given, const std::size_t per_cell, const std::size_t n_dofs)
    : per_cell(per_cell)
    , dofs(std::move(given))
    , first(n_dofs + 1)
    , places(dofs.size())
  {
    for (const Index dof : dofs)
      ++first[dof + 1];
    std::partial_sum(first.begin(), first.end(), first.begin());
    std::vector<std::size_t> next = first;
    for (std::size_t place = 0; place < dofs.size(); ++place)
      places[next[dofs[place]]++] = place;
  }

  void CellDofs::sum_up(const double *local, double *dst) const
  {
    for_indices(n_dofs(), rows_per_task,
                [&](const std::size_t dof)
                {
                  double sum = 0;
                  for_places(dof, [&](const std::size_t place) { sum += local[place]; });
                  dst[dof] = sum;
                });
  }

  void ShapeTables::append(const std::vector<double> &table)
  {
    // The rounding of their vertices makes equal cells differ by about this much.
    const double slack = 1e-12 * Extent::of(table.data(), table.size()).magnitude();
    if (!starts.empty() &&
        std::equal(table.begin(), table.end(), &values[starts.back()],
                   [&](const double a, const double b) { return std::abs(a - b) <= slack; }))
      return starts.push_back(starts.back());
    starts.push_back(values.size());
    values.insert(values.end(), table.begin(), table.end());
  }

  void
  CellRule::interpolate(const unsigned int v, const Range range, const double *u, double *dst) const
  {
    const std::size_t n = cells->per_cell;
    for (std::size_t cell = range.begin; cell < range.end; ++cell)
    {
      // Differences from the first unknown keep the digits of a u that is nearly constant.
      const Index *dofs = cells->of(cell);
      const double *table = shapes[v].of(cell);
      const double base = u[dofs[0]];
      for (std::size_t q = 0; q < per_cell; ++q, table += n)
      {
        double sum = 0;
        for (std::size_t i = 1; i < n; ++i)
          sum += table[i] * (u[dofs[i]] - base);
        *dst++ = v == 0 ? base + sum : sum;
      }
    }
  }
} // namespace fracdeal::internal
