#include "app/mesh_space.h"

#include "app/mesh/triangulation.h"
#include "app/node_names.h"
#include "base/require.h"
#include "space/assembled/mesh_points.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/grid/grid_generator.h>

namespace fracdeal::app
{
  using namespace dealii;
  using internal::place_of;
  using internal::point_at;

  namespace
  {
    template <typename CellOrFace>
    MeshPart::Corners corners_of(const CellOrFace &piece)
    {
      MeshPart::Corners corners = {};
      for (const unsigned int v : piece->vertex_indices())
        corners[v] = place_of(piece->vertex(v));
      return corners;
    }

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
    void make_box(Triangulation<dim> &mesh, const Parameters &p)
    {
      GridGenerator::subdivided_hyper_rectangle(
        mesh, std::vector<unsigned int>(p.cells.begin(), p.cells.begin() + dim),
        point_at<dim>(p.lower), point_at<dim>(p.upper));
      const Place last_lines = {p.last_line(0), p.last_line(1), p.last_line(2)};
      for (const auto &cell : mesh.active_cell_iterators())
        for (const unsigned int face : cell->face_indices())
          if (cell->at_boundary(face))
          {
            cell->face(face)->set_boundary_id(face);

            // The sum of the cells' sizes may miss the upper corner by rounding.
            for (unsigned int v = 0; v < cell->n_vertices() && face % 2 == 1; ++v)
              if ((v >> face / 2 & 1) != 0)
                cell->vertex(v)[face / 2] = last_lines[face / 2];
          }
    }
  } // namespace

  template <int dim>
  MeshSpace<dim>::MeshSpace(const Parameters &p, const internal::Communicator &ranks)
  {
    std::optional<MeshShare> share;
    if (ranks.size() > 1)
      share = share_of(*p.mesh, p.refinements, ranks);
    if (p.mesh)
      make_triangulation(mesh, share ? share->mesh : *p.mesh);
    else
      make_box(mesh, p);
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
    mesh.refine_global(share ? share->refinements : p.refinements);
    dof_handler.distribute_dofs(*element);
    integration.emplace(dof_handler, p.discretization, nullptr);
    if (!share || !share->is_idle)
    {
      own_cells.end = mesh.n_active_cells();
      n_nodes = dof_handler.n_dofs();
    }
    integration->divide(ranks, own_cells);
    if (share)
    {
      JoinedNodes joined = join_nodes(n_nodes,
                                      n_nodes > 0 ? name_nodes(dof_handler, *share)
                                                  : std::map<internal::Index, NodeName>(),
                                      ranks);
      partition = std::move(joined.partition);
      if (n_nodes > 0)
        dof_handler.renumber_dofs({joined.numbers.begin(), joined.numbers.end()});
    }
    else
      partition = std::make_shared<internal::Partition>(n_nodes);
    make_constraints(p);
  }

  template <int dim>
  void MeshSpace<dim>::make_constraints(const Parameters &p)
  {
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
    const Expression values =
      p.dirichlet_value.depends_on_time() ? Expression() : p.dirichlet_value;
    const auto nodes = internal::boundary_nodes(*integration, p.dirichlet_ids);

    // The face that gives a node its id and its value may be another rank's.
    std::vector<double> ids(partition->n_local(), std::numeric_limits<double>::infinity());
    for (const auto &[dof, node] : nodes)
      ids[dof] = node.id;
    const std::vector<bool> is_mine = partition->settle_claims(ids);
    std::vector<double> z(ids.size());
    for (const auto &[dof, node] : nodes)
      if (is_mine[dof] && !constraints.is_constrained(dof))
        z[dof] = values(place_of(values.is_noise() ? node.mapped : node.point), 0, node.id);
    partition->send_to_owners(z.data(), internal::Partition::Combine::sum);

    for (internal::Index dof = 0; dof < n_nodes; ++dof)
    {
      if (std::isfinite(ids[dof]))
        dirichlet_nodes.emplace_back(dof, static_cast<internal::Label>(ids[dof]));
      if (std::isfinite(ids[dof]) && dof < partition->n_owned() && !constraints.is_constrained(dof))
      {
        constraints.add_line(dof);
        constraints.set_inhomogeneity(dof, z[dof]);
      }
    }
    constraints.close();
  }

  template <int dim>
  std::vector<internal::PointValues> MeshSpace<dim>::locate(const std::vector<Place> &places) const
  {
    std::vector<Point<dim>> points(places.size());
    std::transform(places.begin(), places.end(), points.begin(), point_at<dim>);
    return internal::locate(*integration, points);
  }

  template <int dim>
  MeshPart MeshSpace<dim>::part(const Parameters &p, const MeshPart::Use use) const
  {
    MeshPart part(p, use, !mesh.all_reference_cells_are_hyper_cube());
    if (!p.mesh_file.empty())
    {
      const auto box = BoundingBox<dim>(mesh.get_vertices()).get_boundary_points();
      for (unsigned int d = 0; d < dim; ++d)
      {
        part.lower[d] = partition->ranks.min(box.first[d]);
        part.upper[d] = partition->ranks.max(box.second[d]);
      }
    }
    if (!part.is_boundary())
    {
      // All cells were refined alike, so the active ones are those of the last level.
      part.n_pieces = own_cells.size();
      const auto cell = [this, level = static_cast<int>(mesh.n_levels()) - 1](const std::size_t k)
      { return typename Triangulation<dim>::cell_iterator(&mesh, level, static_cast<int>(k)); };
      part.corners = [cell](const std::size_t k) { return corners_of(cell(k)); };
      part.label = [cell](const std::size_t k) { return cell(k)->material_id(); };
    }
    else if constexpr (dim > 1)
    {
      std::vector<typename Triangulation<dim>::face_iterator> faces;
      for (const auto &face : mesh.active_face_iterators())
        if (own_cells.size() > 0 && face->at_boundary() && face->boundary_id() != cut_face_id &&
            MeshPart::has_face(p, use, face->boundary_id()))
          faces.emplace_back(face);
      part.n_pieces = faces.size();
      part.label = [faces](const std::size_t k) { return faces[k]->boundary_id(); };
      part.corners = [faces = std::move(faces)](const std::size_t k)
      { return corners_of(faces[k]); };
    }
    return part;
  }

  template <int dim>
  Picture MeshSpace<dim>::picture() const
  {
    Picture picture;
    const std::vector<unsigned int> pattern = picture_pattern(*element, picture);
    std::vector<internal::Index> corners;
    corners.reserve(mesh.n_active_cells() * pattern.size());
    std::vector<types::global_dof_index> dofs(element->n_dofs_per_cell());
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
    const internal::Communicator &ranks = partition->ranks;
    points = ranks.gather(std::move(points));
    corners = ranks.gather(std::move(corners));
    picture.materials = ranks.gather(std::move(picture.materials));
    picture.needs_double = ranks.any(picture.needs_double);

    picture.n_points = points.size();
    picture.n_cells = corners.size() / picture.points_per_cell;
    picture.place = [points = std::move(points)](const std::size_t k) { return points[k]; };
    picture.dof = [](const std::size_t k) { return static_cast<internal::Index>(k); };
    picture.points_of = [corners = std::move(corners),
                         n = picture.points_per_cell](const std::size_t cell, internal::Index *dst)
    { std::copy_n(&corners[cell * n], n, dst); };
    return picture;
  }

  template class MeshSpace<1>;
  template class MeshSpace<2>;
  template class MeshSpace<3>;
} // namespace fracdeal::app
