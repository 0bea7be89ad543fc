#pragma once

#include "app/expression.h"
#include "space/vector_block.h"

#include <functional>

namespace fracdeal::app
{
  /// The quadrature of one cell or face, exactly as the matrices and the loads take it.
  struct Patch
  {
    /// Its material or boundary id.
    internal::Label label = 0;

    std::vector<internal::Index> dofs;
    std::vector<Place> points;
    std::vector<double> weights;

    /// The shape functions or their slopes, by point and unknown.
    std::vector<double> shapes;
  };

  /// The patches along the boundary that one integral needs.
  struct PatchRequest
  {
    enum class Kind
    {
      /// The cells that have a Dirichlet node.
      cells,

      /// The same, with the slopes of the shape functions in `direction`.
      slopes,

      neumann_faces
    };

    Kind kind;

    /// Its noise, if it has any, depends on the last bits of the points.
    const Expression &integrand;
    unsigned int direction = 0;
  };

  using PatchVisitor = std::function<void(const Patch &)>;
} // namespace fracdeal::app
