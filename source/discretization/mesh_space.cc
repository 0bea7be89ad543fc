#include "discretization/mesh_space.h"

#include "discretization/division.h"
#include "discretization/triangulation.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

#include <numeric>

namespace fracdeal::internal::front
{
  using namespace dealii;

  namespace
  {
    /// The unknowns of an element that make up each of its cells in a picture. A cube of a higher
    /// degree is cut along its nodes. A simplex stays whole, and has its nodes in VTK's order.
    template <int dim>
    std::vector<unsigned int> picture_pattern(const FiniteElement<dim> &element, Picture &picture)
    {
      std::vector<unsigned int> pattern;
      if (!element.reference_cell().is_hyper_cube())
      {
        using Type = Picture::CellType;
        picture.cell_type =
          dim == 2 ? (element.degree == 1 ? Type::triangle : Type::quadratic_triangle)
                   : (element.degree == 1 ? Type::tetrahedron : Type::quadratic_tetrahedron);
        picture.points_per_cell = element.n_dofs_per_cell();
        pattern.resize(picture.points_per_cell);
        std::iota(pattern.begin(), pattern.end(), 0);
        return pattern;
      }

      picture.set_cubes(dim);
      const unsigned int n = element.degree;
      const std::vector<unsigned int> unknown_at =
        FETools::lexicographic_to_hierarchic_numbering<dim>(n);
      for (unsigned int part = 0; part < Utilities::pow(n, dim); ++part)
        for (unsigned int corner = 0; corner < picture.points_per_cell; ++corner)
        {
          unsigned int node = 0;
          for (int d = 0; d < dim; ++d)
            node += (part / Utilities::pow(n, d) % n + corner_offset(corner, d)) *
                    Utilities::pow(n + 1, d);
          pattern.push_back(unknown_at[node]);
        }
      return pattern;
    }

    /// deal.II's own numbering of the faces goes by coordinates, with a tolerance that fails for
    /// cells of very unequal sides.
    template <int dim>
    void make_box(Triangulation<dim> &mesh, const Geometry &g)
    {
      // The vertices start at their indices along each axis.
      GridGenerator::subdivided_hyper_rectangle(
        mesh, std::vector<unsigned int>(g.cells.begin(), g.cells.begin() + dim), {},
        point_at<dim>({1. * g.cells[0], 1. * g.cells[1], 1. * g.cells[2]}));
      for (const auto &cell : mesh.active_cell_iterators())
        for (const unsigned int face : cell->face_indices())
          if (cell->at_boundary(face))
            cell->face(face)->set_boundary_id(face);
      for (int d = 0; d < dim; ++d)
        GridTools::transform(
          [d, lines = g.lines_along(d, 0)](Point<dim> vertex)
          {
            vertex[d] = lines[std::lround(vertex[d])];
            return vertex;
          },
          mesh);
      mesh.refine_global(g.refinements);
    }
  } // namespace

  template <int dim>
  MeshSpace<dim>::MeshSpace(const Geometry &g, const Communicator &ranks)
    : g(g)
  {
    std::optional<MeshShare> share;
    if (ranks.size() > 1)
      share = share_of(*g.mesh, g.refinements, ranks);
    if (share)
      make_triangulation(mesh, share->mesh, share->refinements);
    else if (g.mesh)
      make_triangulation(mesh, *g.mesh, g.refinements);
    else
      make_box(mesh, g);
    for (const std::vector<bool> &marks : g.marks)
    {
      for (const auto &cell : mesh.active_cell_iterators())
        if (marks.empty() || marks[cell->active_cell_index()])
          cell->set_refine_flag();
      mesh.execute_coarsening_and_refinement();
    }
    if (mesh.all_reference_cells_are_hyper_cube())
      element = std::make_unique<FE_Q<dim>>(g.degree);
    else
      element = std::make_unique<FE_SimplexP<dim>>(g.degree);
    dof_handler.distribute_dofs(*element);
    if (!g.marks.empty())
      DoFTools::make_hanging_node_constraints(dof_handler, hanging);
    hanging.close();
    integration.emplace(dof_handler, g.rule, nullptr);
    if (!share || !share->is_idle)
    {
      own_cells.end = mesh.n_active_cells();
      n_nodes = dof_handler.n_dofs();
    }
    integration->divide(ranks, own_cells);
    partition =
      share ? join_parts(dof_handler, *share, ranks) : std::make_shared<const Partition>(n_nodes);

    // The face that gives a node its id and its value may be another rank's.
    const auto nodes = boundary_nodes(*integration, g.dirichlet_ids);
    std::vector<double> ids(partition->n_local(), std::numeric_limits<double>::infinity());
    for (const auto &[dof, node] : nodes)
      ids[dof] = node.id;
    const std::vector<bool> is_mine = partition->settle_claims(ids);
    for (const auto &node : nodes)
      if (is_mine[node.first])
        own_nodes.insert(node);
    for (Index dof = 0; dof < n_nodes; ++dof)
      if (std::isfinite(ids[dof]))
        dirichlet_nodes.emplace_back(dof, static_cast<Label>(ids[dof]));
  }

  template <int dim>
  void MeshSpace<dim>::make_constraints(AffineConstraints<double> &constraints,
                                        const Expression &values) const
  {
    constraints.merge(hanging);
    for (unsigned int d = 0; d < dim; ++d)
      if (g.periodic[d])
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

    std::vector<double> z(partition->n_local());
    for (const auto &[dof, node] : own_nodes)
      if (!constraints.is_constrained(dof))
        z[dof] = values(place_of(node.point), 0, node.id);
    partition->send_to_owners(z.data(), Partition::Combine::sum);
    for (const auto &[dof, id] : dirichlet_nodes)
      if (dof < partition->n_owned() && !constraints.is_constrained(dof))
      {
        constraints.add_line(dof);
        constraints.set_inhomogeneity(dof, z[dof]);
      }
    constraints.close();
  }

  template <int dim>
  Picture MeshSpace<dim>::picture() const
  {
    Picture picture;
    const std::vector<unsigned int> pattern = picture_pattern(*element, picture);
    std::vector<Index> corners;
    corners.reserve(mesh.n_active_cells() * pattern.size());
    DofIndices dofs(element->n_dofs_per_cell());
    integration->for_own_cells(
      [&](const auto &cell)
      {
        cell->get_dof_indices(dofs);
        for (const unsigned int i : pattern)
          corners.push_back(partition->global(dofs[i]));
        picture.materials.resize(corners.size() / picture.points_per_cell, cell->material_id());
        const auto [lower, upper] = cell->bounding_box().get_boundary_points();
        for (unsigned int d = 0; d < dim; ++d)
          picture.see_cells(std::max(-lower[d], upper[d]), (upper[d] - lower[d]) / element->degree);
      });
    std::vector<Point<dim>> nodes(dof_handler.n_dofs());
    DoFTools::map_dofs_to_support_points(integration->mapping, dof_handler, nodes);
    std::vector<Place> points(partition->n_owned());
    std::transform(nodes.data(), nodes.data() + points.size(), points.begin(), place_of<dim>);

    // The ranks own one range of the unknowns after the other.
    const Communicator &ranks = partition->ranks;
    points = ranks.gather(std::move(points));
    corners = ranks.gather(std::move(corners));
    picture.materials = ranks.gather(std::move(picture.materials));
    picture.needs_double = ranks.any(picture.needs_double);

    picture.n_points = points.size();
    picture.n_cells = corners.size() / picture.points_per_cell;
    picture.place = [points = std::move(points)](const std::size_t k) { return points[k]; };
    picture.points_of = [corners = std::move(corners),
                         n = picture.points_per_cell](const std::size_t cell, Index *dst)
    { std::copy_n(&corners[cell * n], n, dst); };
    return picture;
  }

  template class MeshSpace<1>;
  template class MeshSpace<2>;
  template class MeshSpace<3>;
} // namespace fracdeal::internal::front
