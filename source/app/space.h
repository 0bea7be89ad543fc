#pragma once

#include "app/model.h"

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
      Place place = {};
      for (unsigned int d = 0; d < dim; ++d)
        place[d] = point[d];
      return components[component](place, this->get_time());
    }

  private:
    std::vector<Expression> components;
  };

  /// The mesh, its unknowns and their constraints.
  template <int dim>
  class Space
  {
  public:
    /// The arguments are those of Model::create().
    Space(const Parameters &parameters,
          unsigned int n_ranks,
          const std::function<void(const Footprint &)> &check_size);

    /// Throws ExcBadInput for a point outside the mesh.
    Probe locate(const Place &place) const;

    std::vector<Place> support_points() const;
    MeshPart part(const Parameters &parameters, MeshPart::Use use) const;
    void write_vtu(std::ostream &out, const Model::Values &values, double time) const;

    dealii::Triangulation<dim> mesh;
    std::unique_ptr<dealii::FiniteElement<dim>> element;
    dealii::DoFHandler<dim> dof_handler{mesh};
    dealii::AffineConstraints<double> constraints;

  private:
    void make_constraints(const Parameters &parameters);
    const dealii::Mapping<dim> &mapping() const;
  };
} // namespace fracdeal::app
