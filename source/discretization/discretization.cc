#include "discretization/discretization.h"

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

  bool MeshPart::has_face(const Geometry &g, const Use use, const Label id)
  {
    return use == Use::boundary_load ? g.neumann_ids.count(id) > 0 : g.is_dirichlet(id);
  }

  std::shared_ptr<const Discretization>
  Discretization::make(const Geometry &geometry, const Communicator &ranks, const Keys &keys)
  {
    const std::shared_ptr<Discretization> made =
      geometry.has_stencil ? discretize_box(geometry) : discretize_mesh(geometry, ranks);
    made->probes = made->find(geometry.probes, keys.origin("Output/Probes"));
    made->point_sources = made->find(geometry.point_sources, keys.origin("Equation/Point sources"));
    return made;
  }

  std::vector<PointValues> Discretization::find(const std::vector<Place> &places,
                                                const std::string &origin) const
  {
    std::vector<PointValues> found = locate(places);
    std::vector<double> claims(places.size());
    for (std::size_t k = 0; k < places.size(); ++k)
      claims[k] = found[k].empty() ? 0 : ranks.rank() + 1;
    ranks.max(claims.data(), claims.size());
    for (std::size_t k = 0; k < places.size(); ++k)
    {
      if (claims[k] != ranks.rank() + 1)
        found[k].clear();
      FRACDEAL_REQUIRE(claims[k] > 0, ExcBadInput, origin, ": The point ",
                       describe(places[k], geometry.dim), " lies outside the domain.");
    }
    return found;
  }
} // namespace fracdeal::internal::front

namespace fracdeal
{
  void Picture::set_cubes(const int dim)
  {
    cell_type = dim == 1   ? CellType::line
                : dim == 2 ? CellType::quadrilateral
                           : CellType::hexahedron;
    points_per_cell = 1U << dim;
  }

  void Picture::see_cells(const double distance, const double extent)
  {
    needs_double = needs_double || is_beyond_single(distance, 1e-3 * extent);
  }

  bool Picture::is_beyond_single(const double magnitude, const double resolution)
  {
    return std::numeric_limits<float>::epsilon() / 2 * magnitude > resolution || magnitude > 1e30 ||
           (magnitude > 0 && magnitude < 1e-30);
  }
} // namespace fracdeal
