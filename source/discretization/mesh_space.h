#pragma once

#include "discretization/discretization.h"
#include "space/assembled/mesh_points.h"
#include "space/points.h"

#include <deal.II/lac/affine_constraints.h>

namespace fracdeal::internal::front
{
  /// deal.II's mesh, its unknowns and their constraints. Where it is divided, this is a rank's part
  /// as a serial mesh, and its unknowns have their local numbers.
  template <int dim>
  class MeshSpace
  {
  public:
    MeshSpace(const Geometry &geometry, const Communicator &ranks);

    /// With these values on the Dirichlet faces. Collective.
    void make_constraints(dealii::AffineConstraints<double> &constraints,
                          const Expression &values) const;

    /// As in Discretization.
    Picture picture() const;

    const Geometry &g;
    dealii::Triangulation<dim> mesh;
    std::unique_ptr<dealii::FiniteElement<dim>> element;
    dealii::DoFHandler<dim> dof_handler{mesh};
    std::optional<Integration<dim>> integration;
    std::vector<std::pair<Index, Label>> dirichlet_nodes;

    /// Those of the hanging nodes.
    dealii::AffineConstraints<double> hanging;

    /// The ghosts are the unknowns of the part that other ranks own.
    PartitionPointer partition;

    /// The cells and the unknowns that count. A rank whose mesh only stands in for an empty one has
    /// none.
    Range own_cells = {0, 0};
    std::size_t n_nodes = 0;

  private:
    /// The Dirichlet nodes whose id and value come from a face of this rank, with their places.
    std::map<Index, BoundaryNode<dim>> own_nodes;
  };
} // namespace fracdeal::internal::front
