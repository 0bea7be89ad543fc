#pragma once

#include "inputs/parameters.h"

#include <functional>

namespace fracdeal::internal::front
{
  /// Cells or faces with straight edges, in any dimension, and the points at which the
  /// discretisation looks at some data on them.
  struct MeshPart
  {
    enum class Use
    {
      load,
      diffusion,
      nodal_values,
      boundary_load,
      boundary_values
    };

    /// With no pieces yet, and with the geometry's box around it.
    MeshPart(const Geometry &geometry, Use use, bool simplices);

    /// Whether the faces with this id are among the pieces, for a use on the boundary.
    static bool has_face(const Geometry &geometry, Use use, dealii::types::boundary_id id);

    /// One part for the pieces with each label.
    std::map<Label, MeshPart> by_label() const;

    bool is_boundary() const { return dim < space_dim; }

    /// The vertices of a piece, in deal.II's order.
    using Corners = std::array<Place, 8>;

    std::size_t n_pieces = 0;
    std::function<Corners(std::size_t piece)> corners = {};

    /// Its material or boundary id.
    std::function<Label(std::size_t piece)> label = {};

    /// Of the pieces, and of the space that they lie in.
    int dim = 0;
    int space_dim = 0;
    bool has_simplices = false;

    /// A quadrature rule on the reference piece.
    std::vector<Place> points = {};
    std::vector<double> weights = {};

    /// The box around the whole mesh.
    Place lower = {};
    Place upper = {};
  };
} // namespace fracdeal::internal::front
