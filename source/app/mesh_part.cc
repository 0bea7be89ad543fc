#include "app/mesh_part.h"

#include "space/points.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_simplex_p.h>

namespace fracdeal::app
{
  using namespace dealii;

  namespace
  {
    /// The rule by which the library integrates or interpolates.
    template <int dim>
    void set_rule(MeshPart &part, const Parameters &p, const MeshPart::Use use)
    {
      using Use = MeshPart::Use;
      const bool differences = p.discretization == Discretization::finite_differences;
      const bool at_nodes = use == Use::nodal_values || use == Use::boundary_values ||
                            (differences && use != Use::diffusion);
      Quadrature<dim> rule = QGauss<dim>(differences ? 1 : p.degree + 1);
      if (at_nodes)
        rule = QGaussLobatto<dim>(p.degree + 1);
      if constexpr (dim > 1)
      {
        if (part.has_simplices && at_nodes)
        {
          const std::vector<Point<dim>> nodes =
            FE_SimplexP<dim>(p.degree).get_unit_support_points();
          const auto n = static_cast<double>(nodes.size());
          rule =
            Quadrature<dim>(nodes, std::vector<double>(nodes.size(), 1 / (dim * (dim - 1) * n)));
        }
        else if (part.has_simplices)
          rule = QGaussSimplex<dim>(p.degree + 1);
      }

      part.weights = rule.get_weights();
      for (const Point<dim> &point : rule.get_points())
        part.points.push_back(internal::place_of(point));
    }

  } // namespace

  MeshPart::MeshPart(const Parameters &p, const Use use, const bool simplices)
    : dim(use == Use::boundary_load || use == Use::boundary_values ? p.dim - 1 : p.dim)
    , space_dim(p.dim)
    , has_simplices(simplices && dim > 1)
    , lower(p.lower)
    , upper(p.upper)
  {
    if (dim > 0)
      (dim == 1 ? &set_rule<1> : dim == 2 ? &set_rule<2> : &set_rule<3>)(*this, p, use);
  }

  bool MeshPart::has_face(const Parameters &p, const Use use, const types::boundary_id id)
  {
    return use == Use::boundary_load ? p.neumann_ids.count(id) > 0 : p.is_dirichlet(id);
  }
} // namespace fracdeal::app
