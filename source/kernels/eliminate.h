#pragma once

// For systems so small that a call of LAPACK would take longer than their solution.

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace fracdeal::kernels
{
  /// Turns the n rows [A, B], with `n_columns` entries each, into [I, A^-1 B], by Gauss and Jordan.
  template <std::size_t most_rows, std::size_t most_columns>
  void eliminate(double (&rows)[most_rows][most_columns],
                 const std::size_t n,
                 const std::size_t n_columns)
  {
    for (std::size_t k = 0; k < n; ++k)
    {
      std::size_t pivot = k;
      for (std::size_t i = k + 1; i < n; ++i)
        pivot = std::abs(rows[i][k]) > std::abs(rows[pivot][k]) ? i : pivot;
      if (pivot != k)
        std::swap(rows[k], rows[pivot]);
      const double inverse = 1 / rows[k][k];
      for (std::size_t j = k; j < n_columns; ++j)
        rows[k][j] *= inverse;
      for (std::size_t i = 0; i < n; ++i)
        if (const double factor = rows[i][k]; i != k && factor != 0)
          for (std::size_t j = k; j < n_columns; ++j)
            rows[i][j] -= factor * rows[k][j];
    }
  }
} // namespace fracdeal::kernels
