#pragma once

// Single points of a mesh: the nodes on its boundary, and the cell that holds a given point.

#include "space/integration.h"
#include "space/sampler.h"

#include <map>

namespace fracdeal::internal
{
  template <int dim>
  struct BoundaryNode
  {
    /// The lowest id among its faces.
    Label id;

    /// After snapped().
    dealii::Point<dim> point;
  };

  /// The unknowns on this rank's faces with these ids.
  template <int dim>
  std::map<Index, BoundaryNode<dim>> boundary_nodes(const Integration<dim> &mesh,
                                                    const BoundaryIds &ids)
  {
    std::map<Index, BoundaryNode<dim>> nodes;
    dealii::FEValues<dim> values(mesh.mapping, mesh.fe,
                                 dealii::Quadrature<dim>(mesh.fe.get_unit_support_points()),
                                 dealii::update_quadrature_points);
    DofIndices of_cell(mesh.fe.n_dofs_per_cell());
    DofIndices of_face(mesh.fe.n_dofs_per_face());
    mesh.for_boundary(ids,
                      [&](const auto &cell, const unsigned int face)
                      {
                        const Label id = cell->face(face)->boundary_id();
                        values.reinit(cell);
                        cell->get_dof_indices(of_cell);
                        cell->face(face)->get_dof_indices(of_face, 0);
                        for (const auto dof : of_face)
                        {
                          const auto &point = values.quadrature_point(
                            std::find(of_cell.begin(), of_cell.end(), dof) - of_cell.begin());
                          const BoundaryNode<dim> node = {id, snapped(point, cell)};
                          Label &known = nodes.emplace(dof, node).first->second.id;
                          known = std::min(known, id);
                        }
                      });
    return nodes;
  }

  /// Where a point lies in the reference cell of a cell with straight edges. This is Newton's
  /// method on distances from a vertex, since the mapping's own fails far from the origin.
  template <int dim, typename Cell>
  dealii::Point<dim> unit_point(const Cell &cell, const dealii::Point<dim> &point)
  {
    const auto shape = cell->reference_cell();
    dealii::Point<dim> unit;
    for (unsigned int d = 0; d < dim; ++d)
      unit[d] = 0.5;
    for (int iteration = 0; iteration < 30; ++iteration)
    {
      dealii::Tensor<1, dim> miss = cell->vertex(0) - point;
      dealii::Tensor<2, dim> jacobian;
      for (unsigned int v = 1; v < cell->n_vertices(); ++v)
      {
        const dealii::Tensor<1, dim> edge = cell->vertex(v) - cell->vertex(0);
        miss += shape.d_linear_shape_function(unit, v) * edge;
        dealii::Tensor<1, dim> slope;
        if (shape.is_hyper_cube())
          slope = dealii::GeometryInfo<dim>::d_linear_shape_function_gradient(unit, v);
        else
          slope[v - 1] = 1;
        jacobian += dealii::outer_product(edge, slope);
      }
      const dealii::Tensor<1, dim> step = dealii::invert(jacobian) * miss;
      unit -= step;
      if (step.norm() < 1e-8)
        return unit;
    }
    unit[0] = std::numeric_limits<double>::infinity();
    return unit;
  }

  /// For each point the shape functions there. They are none if no cell of this rank holds it.
  template <int dim>
  std::vector<PointValues> locate(const Integration<dim> &mesh,
                                  const std::vector<dealii::Point<dim>> &points)
  {
    std::vector<PointValues> found(points.size());
    std::multimap<double, std::size_t> missing;
    for (std::size_t k = 0; k < points.size(); ++k)
      if (std::isfinite(points[k].norm()))
        missing.emplace(points[k][0], k);

    DofIndices dofs(mesh.fe.n_dofs_per_cell());
    for (const auto &cell : mesh.dof_handler.active_cell_iterators())
    {
      if (missing.empty())
        break;
      if (!mesh.owns(cell))
        continue;

      // A curved cell may bulge far beyond its vertices.
      dealii::BoundingBox<dim> box = cell->bounding_box();
      const auto [lower, upper] = box.get_boundary_points();
      box.extend((mesh.has_straight_edges ? 1e-3 : 0.5) * lower.distance(upper));
      for (auto next = missing.lower_bound(box.lower_bound(0));
           next != missing.end() && next->first <= box.upper_bound(0);)
      {
        const dealii::Point<dim> &point = points[next->second];
        const bool is_inside = box.point_inside(point);
        dealii::Point<dim> unit;
        if (is_inside && mesh.has_straight_edges)
          unit = unit_point(cell, point);
        else if (is_inside)
          mesh.mapping.transform_points_real_to_unit_cell(cell, {&point, 1}, {&unit, 1});
        if (!is_inside || !std::isfinite(unit[0]) ||
            !cell->reference_cell().contains_point(
              unit, slack_of_cell(point.norm(), cell->minimum_vertex_distance())))
        {
          ++next;
          continue;
        }
        cell->get_dof_indices(dofs);
        for (unsigned int i = 0; i < dofs.size(); ++i)
          found[next->second].emplace_back(dofs[i], mesh.fe.shape_value(i, unit));
        next = missing.erase(next);
      }
    }
    return found;
  }
} // namespace fracdeal::internal
