#pragma once

// Gives the nodes along the boundary of a rank's part the names of shared_nodes.h.

#include "discretization/division.h"
#include "discretization/shared_nodes.h"
#include "inputs/mesh/file_mesh.h"
#include "space/assembled/mesh_points.h"

namespace fracdeal::internal::front
{
  /// Along each direction, how many nodes of an element lie before each of its nodes.
  template <int dim>
  std::vector<std::array<std::int64_t, dim>>
  steps_of_nodes(const dealii::FiniteElement<dim> &element)
  {
    const std::vector<dealii::Point<dim>> &points = element.get_unit_support_points();
    std::set<long> lines;
    const auto line = [](const double x) { return std::lround(1e6 * x); };
    for (const dealii::Point<dim> &point : points)
      lines.insert(line(point[0]));
    std::vector<std::array<std::int64_t, dim>> steps(points.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      for (unsigned int d = 0; d < dim; ++d)
        steps[i][d] = std::distance(lines.begin(), lines.find(line(points[i][d])));
    return steps;
  }

  template <int dim>
  std::map<Index, NodeName> name_nodes(const dealii::DoFHandler<dim> &dof_handler,
                                       const MeshShare &share)
  {
    const dealii::FiniteElement<dim> &element = dof_handler.get_fe();
    const std::vector<std::array<std::int64_t, dim>> steps_in_cell = steps_of_nodes(element);
    const std::int64_t degree = element.degree;
    const std::int64_t n_across = std::int64_t{1} << share.refinements;
    std::vector<dealii::types::global_dof_index> dofs(element.n_dofs_per_cell());
    std::map<Index, NodeName> names;
    for (const auto &cell : dof_handler.active_cell_iterators())
    {
      if (!cell->at_boundary())
        continue;
      typename dealii::Triangulation<dim>::cell_iterator ancestor = cell;
      while (ancestor->level() > 0)
        ancestor = ancestor->parent();
      std::vector<unsigned int> vertices;
      for (const unsigned int v : ancestor->vertex_indices())
        vertices.push_back(share.shared_vertices[ancestor->vertex_index(v)]);
      if (*std::min_element(vertices.begin(), vertices.end()) == no_index)
        continue;

      // The cell's first vertex and the ends of its edges from there, on the ancestor's lattice.
      std::int64_t frame[dim + 1][dim];
      for (unsigned int e = 0; e <= dim; ++e)
      {
        const unsigned int v = cell->reference_cell().is_hyper_cube() ? (1U << e) / 2 : e;
        const dealii::Point<dim> unit = unit_point(ancestor, cell->vertex(v));
        for (unsigned int d = 0; d < dim; ++d)
          frame[e][d] = std::llround(unit[d] * static_cast<double>(n_across));
      }
      cell->get_dof_indices(dofs);
      std::vector<std::int64_t> steps(dim);
      for (std::size_t i = 0; i < dofs.size(); ++i)
      {
        for (unsigned int d = 0; d < dim; ++d)
        {
          steps[d] = degree * frame[0][d];
          for (unsigned int e = 0; e < dim; ++e)
            steps[d] += steps_in_cell[i][e] * (frame[e + 1][d] - frame[0][d]);
        }
        if (const std::optional<NodeName> name = name_of_node(vertices, steps, degree * n_across))
          names[dofs[i]] = *name;
      }
    }
    return names;
  }
} // namespace fracdeal::internal::front
