#pragma once

#include "space/field.h"
#include "space/vector_block.h"

#include <functional>

namespace fracdeal::internal::front
{
  /// The quadrature of one cell or face, exactly as the matrices and the loads take it.
  struct Patch
  {
    /// Its material or boundary id.
    Label label = 0;

    std::vector<Index> dofs;
    std::vector<Place> points;
    std::vector<double> weights;

    /// The shape functions or their slopes, by point and unknown.
    std::vector<double> shapes;

    /// A node that several Dirichlet parts share, on a face of this patch that belongs to one.
    struct Junction
    {
      Index dof;
      Label id;

      /// The integral over the face of the node's shape function times the outward normal's
      /// component in the direction of the slopes, over the volume of the patch.
      double normal;
    };
    std::vector<Junction> junctions = {};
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

      /// The same for at least the cells that have junctions, which only this kind lists.
      junctions,

      neumann_faces
    };

    bool has_slopes() const { return kind == Kind::slopes || kind == Kind::junctions; }

    Kind kind;
    unsigned int direction = 0;
  };

  using PatchVisitor = std::function<void(const Patch &)>;
} // namespace fracdeal::internal::front
