#pragma once

#include "app/domain.h"
#include "space/integration.h"
#include "space/points.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

namespace fracdeal::app
{
  /// deal.II's mesh, its unknowns and their constraints.
  template <int dim>
  class MeshSpace
  {
  public:
    /// The arguments are those of make_mesh_domain().
    MeshSpace(const Parameters &parameters,
              unsigned int n_ranks,
              const Domain::SizeCheck &check_size);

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

  private:
    void make_constraints(const Parameters &parameters);
  };
} // namespace fracdeal::app
