#pragma once

#include "problem/problem.h"

#include <numeric>

namespace fracdeal::internal::front
{
  /// The place, u and its slopes as means over the points of a cell. The problem must have terms
  /// on its cells.
  inline Variables
  means_in_cell(const Problem &problem, const std::size_t cell, const double time, const double *u)
  {
    const CellRule &rule = *problem.cell_rules.volume;
    const std::size_t first = cell * rule.per_cell;
    thread_local std::vector<double> values;
    values.resize(rule.per_cell);
    const auto mean = [&] {
      return std::accumulate(values.begin(), values.end(), 0.) / static_cast<double>(rule.per_cell);
    };
    Variables at = {0, 0, 0, time, static_cast<double>(rule.points.label(first))};
    for (int v = 0; v <= problem.parameters.dim; ++v)
    {
      rule.interpolate(v, {cell, cell + 1}, u, values.data());
      at[first_of_state + v] = mean();
    }
    for (int d = 0; d < problem.parameters.dim; ++d)
    {
      rule.points.coordinate(d, 0, {first, first + rule.per_cell}, values.data());
      at[d] = mean();
    }
    return at;
  }
} // namespace fracdeal::internal::front
