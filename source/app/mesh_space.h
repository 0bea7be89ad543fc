#pragma once

#include "app/domain.h"
#include "space/points.h"

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

namespace fracdeal::app
{
  /// One expression for each component.
  template <int dim>
  class ExpressionFunction : public dealii::Function<dim>
  {
  public:
    explicit ExpressionFunction(const std::vector<Expression> &components)
      : dealii::Function<dim>(components.size())
      , components(components)
    {
    }
    explicit ExpressionFunction(const Expression &expression)
      : components{expression}
    {
    }

    double value(const dealii::Point<dim> &point, const unsigned int component) const override
    {
      return components[component](internal::place_of(point), this->get_time());
    }

  private:
    std::vector<Expression> components;
  };

  /// deal.II's mesh, its unknowns and their constraints.
  template <int dim>
  class MeshSpace
  {
  public:
    /// The arguments are those of make_mesh_domain().
    MeshSpace(const Parameters &parameters,
              unsigned int n_ranks,
              const Domain::SizeCheck &check_size);

    /// Nothing for a point outside.
    std::optional<Probe> locate(const Place &place) const;

    /// As in Domain.
    MeshPart part(const Parameters &parameters, MeshPart::Use use) const;
    Picture picture() const;

    dealii::Triangulation<dim> mesh;
    std::unique_ptr<dealii::FiniteElement<dim>> element;
    dealii::DoFHandler<dim> dof_handler{mesh};
    dealii::AffineConstraints<double> constraints;

  private:
    void make_constraints(const Parameters &parameters);
    const dealii::Mapping<dim> &mapping() const;
  };
} // namespace fracdeal::app
