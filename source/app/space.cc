#include "app/space.h"

#include "app/mesh_file.h"
#include "base/require.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_boundary.h>

namespace fracdeal::app
{
  using namespace dealii;

  namespace
  {
    template <int dim>
    Point<dim> point_at(const Place &place)
    {
      Point<dim> point;
      for (unsigned int d = 0; d < dim; ++d)
        point[d] = place[d];
      return point;
    }

    template <int dim>
    Place place_of(const Point<dim> &point)
    {
      Place place = {};
      for (unsigned int d = 0; d < dim; ++d)
        place[d] = point[d];
      return place;
    }

    bool is_dirichlet(const Parameters &p, const types::boundary_id id)
    {
      return p.neumann_ids.count(id) == 0 && !(p.mesh_file.empty() && p.periodic[id / 2]);
    }

    template <typename CellOrFace>
    MeshPart::Corners corners_of(const CellOrFace &piece)
    {
      MeshPart::Corners corners = {};
      for (const unsigned int v : piece->vertex_indices())
        corners[v] = place_of(piece->vertex(v));
      return corners;
    }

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
      part.dim = dim;
      part.has_simplices = part.has_simplices && dim > 1;
      part.weights = rule.get_weights();
      for (const Point<dim> &point : rule.get_points())
        part.points.push_back(place_of(point));
    }

    /// deal.II's own numbering of the faces goes by coordinates, with a tolerance that fails for
    /// cells of very unequal sides.
    template <int dim>
    void make_box(Triangulation<dim> &mesh, const Parameters &p)
    {
      GridGenerator::subdivided_hyper_rectangle(
        mesh, std::vector<unsigned int>(p.cells.begin(), p.cells.begin() + dim),
        point_at<dim>(p.lower), point_at<dim>(p.upper));
      for (const auto &cell : mesh.active_cell_iterators())
        for (const unsigned int face : cell->face_indices())
          if (cell->at_boundary(face))
            cell->face(face)->set_boundary_id(face);
    }
  } // namespace

  template <int dim>
  Space<dim>::Space(const Parameters &p,
                    const unsigned int n_ranks,
                    const std::function<void(const Footprint &)> &check_size)
  {
    if (p.mesh_file.empty())
    {
      check_size(Footprint(p, n_ranks));
      make_box(mesh, p);
    }
    else
    {
      p.blame("Domain/Mesh file", [&] { read_mesh_file(mesh, p.mesh_file); });
      check_size(
        Footprint(p, n_ranks, mesh.n_active_cells(), !mesh.all_reference_cells_are_hyper_cube()));
    }
    const bool cubes = mesh.all_reference_cells_are_hyper_cube();
    FRACDEAL_REQUIRE(cubes || p.degree <= 2, ExcNotSupported, p.settings.origin("Space/Degree"),
                     ": Simplices take the degrees 1 and 2, not ", p.degree, ".");
    FRACDEAL_REQUIRE(cubes || p.discretization == Discretization::finite_elements, ExcNotSupported,
                     p.settings.origin("Space/Discretization"),
                     ": Finite differences need rectangular cells, not simplices.");
    if (cubes)
      element = std::make_unique<FE_Q<dim>>(p.degree);
    else
      element = std::make_unique<FE_SimplexP<dim>>(p.degree);
    mesh.refine_global(p.refinements);
    dof_handler.distribute_dofs(*element);
    make_constraints(p);
  }

  template <int dim>
  const Mapping<dim> &Space<dim>::mapping() const
  {
    return element->reference_cell().template get_default_linear_mapping<dim, dim>();
  }

  template <int dim>
  void Space<dim>::make_constraints(const Parameters &p)
  {
    const std::vector<types::boundary_id> ids = mesh.get_boundary_ids();
    std::string listed;
    for (const types::boundary_id id : std::set(ids.begin(), ids.end()))
      listed += ' ' + std::to_string(id);
    for (const types::boundary_id id : p.neumann_ids)
      FRACDEAL_REQUIRE(std::count(ids.begin(), ids.end(), id) > 0, ExcBadInput,
                       p.settings.origin("Boundary/Neumann ids"), ": No face has the boundary id ",
                       id, ". The mesh has:", listed, ".");

    for (unsigned int d = 0; d < dim; ++d)
      if (p.periodic[d])
      {
        if constexpr (dim > 1)
          DoFTools::make_periodicity_constraints(dof_handler, 2 * d, 2 * d + 1, d, constraints);
        else
        {
          const auto end = [&](const types::boundary_id id) {
            return DoFTools::extract_boundary_dofs(dof_handler, ComponentMask(), {id})
              .nth_index_in_set(0);
          };
          constraints.add_line(end(1));
          constraints.add_entry(end(1), end(0), 1);
        }
      }

    // Values that change in time are set by the right-hand side.
    const ExpressionFunction<dim> values(p.dirichlet_value.depends_on_time() ? Expression()
                                                                             : p.dirichlet_value);
    std::map<types::boundary_id, const Function<dim> *> faces;
    for (const types::boundary_id id : ids)
      if (is_dirichlet(p, id))
        faces[id] = &values;
    VectorTools::interpolate_boundary_values(mapping(), dof_handler, faces, constraints);
    constraints.close();
  }

  template <int dim>
  Probe Space<dim>::locate(const Place &place) const
  {
    constexpr double slack = 1e-9;
    const Point<dim> point = point_at<dim>(place);
    for (const auto &cell : dof_handler.active_cell_iterators())
    {
      if (!cell->bounding_box().point_inside(point, slack))
        continue;
      Point<dim> unit;
      mapping().transform_points_real_to_unit_cell(cell, {&point, 1}, {&unit, 1});
      if (!std::isfinite(unit[0]) || !element->reference_cell().contains_point(unit, slack))
        continue;
      std::vector<types::global_dof_index> dofs(element->n_dofs_per_cell());
      cell->get_dof_indices(dofs);
      Probe probe;
      for (unsigned int i = 0; i < dofs.size(); ++i)
        probe.emplace_back(dofs[i], element->shape_value(i, unit));
      return probe;
    }
    throw ExcBadInput("The point " + describe(place, dim) + " lies outside the domain.");
  }

  template <int dim>
  std::vector<Place> Space<dim>::support_points() const
  {
    std::vector<Point<dim>> points(dof_handler.n_dofs());
    DoFTools::map_dofs_to_support_points(mapping(), dof_handler, points);
    std::vector<Place> places(points.size());
    std::transform(points.begin(), points.end(), places.begin(), place_of<dim>);
    return places;
  }

  template <int dim>
  MeshPart Space<dim>::part(const Parameters &p, const MeshPart::Use use) const
  {
    MeshPart part;
    part.space_dim = dim;
    part.has_simplices = !mesh.all_reference_cells_are_hyper_cube();
    if (p.mesh_file.empty())
      std::tie(part.lower, part.upper) = std::pair(p.lower, p.upper);
    else
    {
      const auto box = BoundingBox<dim>(mesh.get_vertices()).get_boundary_points();
      std::tie(part.lower, part.upper) = std::pair(place_of(box.first), place_of(box.second));
    }
    if (use != MeshPart::Use::boundary_load && use != MeshPart::Use::boundary_values)
    {
      // All cells were refined alike, so the active ones are those of the last level.
      set_rule<dim>(part, p, use);
      part.n_pieces = mesh.n_active_cells();
      part.corners = [this, level = static_cast<int>(mesh.n_levels()) - 1](const std::size_t k)
      {
        return corners_of(
          typename Triangulation<dim>::cell_iterator(&mesh, level, static_cast<int>(k)));
      };
    }
    else if constexpr (dim > 1)
    {
      set_rule<dim - 1>(part, p, use);
      std::vector<typename Triangulation<dim>::face_iterator> faces;
      for (const auto &face : mesh.active_face_iterators())
        if (face->at_boundary() &&
            (use == MeshPart::Use::boundary_load ? p.neumann_ids.count(face->boundary_id()) > 0
                                                 : is_dirichlet(p, face->boundary_id())))
          faces.emplace_back(face);
      part.n_pieces = faces.size();
      part.corners = [faces = std::move(faces)](const std::size_t k)
      { return corners_of(faces[k]); };
    }
    return part;
  }

  template <int dim>
  void
  Space<dim>::write_vtu(std::ostream &out, const Model::Values &values, const double time) const
  {
    DataOut<dim> data_out;
    DataOutBase::VtkFlags flags;
    flags.time = time;
    flags.print_date_and_time = false;
    flags.compression_level = decltype(flags.compression_level)::best_speed;
    data_out.set_flags(flags);
    data_out.add_data_vector(dof_handler, values, "u");
    data_out.build_patches(mapping(), element->degree);
    data_out.write_vtu(out);
  }

  template class Space<1>;
  template class Space<2>;
  template class Space<3>;
} // namespace fracdeal::app
