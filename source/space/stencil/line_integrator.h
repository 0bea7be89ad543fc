#pragma once

#include "space/stencil/stencil_layout.h"
#include "space/stencil/tensor_rule.h"

#include <optional>

namespace fracdeal::internal
{
  /// One integral of a bilinear form: that of c u v, or of c du/dx_d dv/dx_d.
  struct StencilTerm
  {
    TensorRule rule;

    /// The coefficient c at the rule's points, and the axes along which it may vary there.
    FieldReader coefficient;
    std::array<bool, 3> varies;

    /// The direction d, if the term has derivatives.
    std::optional<std::size_t> derivative;
  };

  /// The rows of one line of free unknowns.
  struct StencilRows
  {
    /// The entry of a diagonal in the row of node i. Diagonal 0 has the sums of the rows.
    double &at(const std::size_t diagonal, const std::size_t i)
    {
      return table[diagonal * n_nodes + i];
    }

    std::size_t n_nodes;
    std::vector<double> table;

    /// The entries toward Dirichlet nodes, in whose place the table has zeros. They have the
    /// unknown along x as their row, and the diagonal as their column.
    std::vector<MatrixEntry> couplings;
  };

  /// Computes the line of the unknowns j and k along y and z, on the first `n_diagonals` of the
  /// layout. Terms without derivatives must come first.
  StencilRows integrate_line(const StencilLayout &layout,
                             std::size_t n_diagonals,
                             const std::vector<StencilTerm> &terms,
                             std::size_t j,
                             std::size_t k);
} // namespace fracdeal::internal
