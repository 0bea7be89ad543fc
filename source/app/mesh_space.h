#pragma once

#include "app/domain.h"
#include "space/integration.h"
#include "space/points.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

namespace fracdeal::app
{
  /// deal.II's mesh, its unknowns and their constraints. Where it is divided, this is a rank's part
  /// as a serial mesh, and its unknowns have their local numbers.
  template <int dim>
  class MeshSpace
  {
  public:
    /// The arguments are those of make_mesh_domain().
    MeshSpace(const Parameters &parameters, const internal::Communicator &ranks);

    /// No values for a point outside.
    std::vector<internal::PointValues> locate(const std::vector<Place> &places) const;

    /// As in Domain.
    MeshPart part(const Parameters &parameters, MeshPart::Use use) const;
    Picture picture() const;

    dealii::Triangulation<dim> mesh;
    std::unique_ptr<dealii::FiniteElement<dim>> element;
    dealii::DoFHandler<dim> dof_handler{mesh};
    dealii::AffineConstraints<double> constraints;
    std::optional<internal::Integration<dim>> integration;
    std::vector<std::pair<internal::Index, internal::Label>> dirichlet_nodes;

    /// The ghosts are the unknowns of the part that other ranks own.
    internal::PartitionPointer partition;

    /// The cells and the unknowns that count. A rank whose mesh only stands in for an empty one has
    /// none.
    internal::Range own_cells = {0, 0};
    std::size_t n_nodes = 0;

  private:
    void make_constraints(const Parameters &parameters);
  };
} // namespace fracdeal::app
