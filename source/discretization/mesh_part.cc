#include "discretization/mesh_part.h"

#include "space/points.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_simplex_p.h>

namespace fracdeal::internal::front
{
  using namespace dealii;

  namespace
  {
    /// The rule by which the library integrates or interpolates.
    template <int dim>
    void set_rule(MeshPart &part, const Geometry &g, const MeshPart::Use use)
    {
      using Use = MeshPart::Use;
      const bool differences = g.has_differences();
      const bool at_nodes = use == Use::nodal_values || use == Use::boundary_values ||
                            (differences && use != Use::diffusion);
      Quadrature<dim> rule = QGauss<dim>(differences ? 1 : g.degree + 1);
      if (at_nodes)
        rule = QGaussLobatto<dim>(g.degree + 1);
      if constexpr (dim > 1)
      {
        if (part.has_simplices && at_nodes)
        {
          const std::vector<Point<dim>> nodes =
            FE_SimplexP<dim>(g.degree).get_unit_support_points();
          const auto n = static_cast<double>(nodes.size());
          rule =
            Quadrature<dim>(nodes, std::vector<double>(nodes.size(), 1 / (dim * (dim - 1) * n)));
        }
        else if (part.has_simplices)
          rule = QGaussSimplex<dim>(g.degree + 1);
      }

      part.weights = rule.get_weights();
      for (const Point<dim> &point : rule.get_points())
        part.points.push_back(place_of(point));
    }

  } // namespace

  MeshPart::MeshPart(const Geometry &g, const Use use, const bool simplices)
    : dim(use == Use::boundary_load || use == Use::boundary_values ? g.dim - 1 : g.dim)
    , space_dim(g.dim)
    , has_simplices(simplices && dim > 1)
    , lower(g.lower)
    , upper(g.upper)
  {
    if (dim > 0)
      (dim == 1 ? &set_rule<1> : dim == 2 ? &set_rule<2> : &set_rule<3>)(*this, g, use);
  }

  std::map<Label, MeshPart> MeshPart::by_label() const
  {
    std::map<Label, std::vector<std::size_t>> pieces;
    for (std::size_t k = 0; k < n_pieces; ++k)
      pieces[label(k)].push_back(k);
    std::map<Label, MeshPart> parts;
    for (auto &[id, own] : pieces)
    {
      MeshPart &part = parts.emplace(id, *this).first->second;
      part.n_pieces = own.size();
      part.corners = [all = corners, own = std::move(own)](const std::size_t k)
      { return all(own[k]); };
      part.label = [id = id](std::size_t) { return id; };
    }
    return parts;
  }

  bool MeshPart::has_face(const Geometry &g, const Use use, const types::boundary_id id)
  {
    return use == Use::boundary_load ? g.neumann_ids.count(id) > 0 : g.is_dirichlet(id);
  }
} // namespace fracdeal::internal::front
