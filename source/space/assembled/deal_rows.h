#pragma once

#include "space/assembled/assembled_operator.h"

#include <deal.II/lac/sparse_matrix.h>

namespace fracdeal::internal
{
  /// deal.II's iterators make a call for each entry, so this reads the array of values.
  class DealRows
  {
  public:
    explicit DealRows(const dealii::SparseMatrix<double> &matrix)
      : pattern(matrix.get_sparsity_pattern())
      , values(values_of(matrix))
    {
    }

    template <typename F>
    void for_row(const std::size_t row, const F &f) const
    {
      const double *value = values + pattern.begin(row)->global_index();
      for (unsigned int k = 0, n = pattern.row_length(row); k < n; ++k)
        f(static_cast<Index>(pattern.column_number(row, k)), value[k]);
    }

  private:
    const dealii::SparsityPattern &pattern;
    const double *values;
  };
} // namespace fracdeal::internal
