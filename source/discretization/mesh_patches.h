#pragma once

#include "discretization/discretization.h"
#include "space/integration.h"
#include "space/points.h"

#include <numeric>

namespace fracdeal::internal::front
{
  /// The patches of a mesh that deal.II assembles, for Discretization::for_patches().
  template <int dim>
  class MeshPatches
  {
  public:
    /// It keeps references.
    MeshPatches(const Integration<dim> &mesh, const PatchVisitor &visit)
      : mesh(mesh)
      , visit(visit)
      , dofs(mesh.fe.n_dofs_per_cell())
    {
    }

    using Cell = typename Integration<dim>::Cell;

    /// With the shape functions, or with their slopes in a direction. A patch lists those
    /// nodes on its faces with the ids `fixed` that are marked as `shared`.
    void visit_cells(const std::vector<Cell> &cells,
                     const std::optional<unsigned int> direction,
                     const std::vector<bool> &shared = {},
                     const BoundaryIds &fixed = {})
    {
      dealii::FEValues<dim> values(mesh.mapping, mesh.fe, mesh.cell_rule(),
                                   (direction ? dealii::update_gradients : dealii::update_values) |
                                     dealii::update_quadrature_points | dealii::update_JxW_values);
      dealii::FEFaceValues<dim> on_face(
        mesh.mapping, mesh.fe, mesh.face_rule(),
        dealii::update_values | dealii::update_gradients | dealii::update_quadrature_points |
          dealii::update_normal_vectors | dealii::update_JxW_values);
      for (const Cell &cell : cells)
      {
        start(cell, cell->material_id());
        if (mesh.nodal && direction)
          add_edges(cell, *direction);
        else
        {
          values.reinit(cell);
          for (const unsigned int q : values.quadrature_point_indices())
            add_point(values, q, values.quadrature_point(q), direction);
        }
        for (const unsigned int face : cell->face_indices())
          if (fixed.count(cell->face(face)->boundary_id()) > 0)
          {
            on_face.reinit(cell, face);
            add_junctions(cell->face(face), on_face, *direction, shared);
          }
        visit(patch);
      }
    }

    /// As in PatchRequest.
    std::optional<unsigned int> across;

    /// A cell, and the number of one of its faces.
    using Face = std::pair<Cell, unsigned int>;

    void visit_faces(const std::vector<Face> &faces)
    {
      dealii::FEFaceValues<dim> values(mesh.mapping, mesh.fe, mesh.face_rule(),
                                       dealii::update_values | dealii::update_quadrature_points |
                                         dealii::update_JxW_values);
      for (const auto &[cell, face] : faces)
      {
        values.reinit(cell, face);
        start(cell, cell->face(face)->boundary_id());
        for (const unsigned int q : values.quadrature_point_indices())
          add_point(values, q, snapped(values.quadrature_point(q), cell), std::nullopt);
        visit(patch);
      }
    }

    /// This rank's faces with these ids. Collective.
    static std::vector<Face> faces_of(const Integration<dim> &mesh, const BoundaryIds &ids)
    {
      std::vector<Face> faces;
      mesh.for_boundary(ids, [&](const Cell &cell, const unsigned int face)
                        { faces.emplace_back(cell, face); });
      return faces;
    }

  private:
    void start(const Cell &cell, const Label label)
    {
      cell->get_dof_indices(dofs);
      patch.label = label;
      patch.dofs.assign(dofs.begin(), dofs.end());
      patch.points.clear();
      patch.weights.clear();
      patch.shapes.clear();
      patch.across.clear();
      patch.junctions.clear();
    }

    template <typename FaceIterator>
    void add_junctions(const FaceIterator &face,
                       const dealii::FEFaceValues<dim> &values,
                       const unsigned int direction,
                       const std::vector<bool> &shared)
    {
      const double volume = std::accumulate(patch.weights.begin(), patch.weights.end(), 0.);
      DofIndices of_face(mesh.fe.n_dofs_per_face());
      face->get_dof_indices(of_face, 0);
      for (unsigned int i = 0; i < dofs.size(); ++i)
        if (shared[dofs[i]] && std::count(of_face.begin(), of_face.end(), dofs[i]) > 0)
        {
          Patch::Junction junction = {patch.dofs[i], face->boundary_id(), 0};
          for (const unsigned int q : values.quadrature_point_indices())
          {
            const double weight = values.shape_value(i, q) *
                                  values.normal_vector(q)[across.value_or(direction)] *
                                  values.JxW(q);
            junction.normal += weight / volume;
            if (mesh.fe.degree == 1 || weight == 0)
              continue;
            junction.points.push_back(place_of(values.quadrature_point(q)));
            junction.weights.push_back(weight);
            for (unsigned int j = 0; j < dofs.size(); ++j)
              junction.slopes.push_back(values.shape_grad(j, q)[direction]);
          }
          patch.junctions.push_back(std::move(junction));
        }
    }

    void add_point(const dealii::FEValuesBase<dim> &values,
                   const unsigned int q,
                   const dealii::Point<dim> &point,
                   const std::optional<unsigned int> direction)
    {
      patch.points.push_back(place_of(point));
      patch.weights.push_back(values.JxW(q));
      for (unsigned int i = 0; i < dofs.size(); ++i)
        patch.shapes.push_back(direction ? values.shape_grad(i, q)[*direction]
                                         : values.shape_value(i, q));
      for (unsigned int i = 0; i < dofs.size() && across; ++i)
        patch.across.push_back(values.shape_grad(i, q)[*across]);
    }

    /// Differences take the slope at the middle of each edge along the axis, as Assembler does.
    void add_edges(const Cell &cell, const unsigned int axis)
    {
      const unsigned int n = dofs.size();
      double volume = 1;
      for (unsigned int bit = 1; bit < n; bit *= 2)
        volume *= cell->vertex(bit).distance(cell->vertex(0));
      for (unsigned int bit = 1; bit < n; bit *= 2)
        for (unsigned int i = 0; i < n; ++i)
        {
          const dealii::Tensor<1, dim> edge = cell->vertex(i | bit) - cell->vertex(i);
          if (std::abs(edge[axis]) <= edge.norm() / 2)
            continue;
          patch.points.push_back(place_of(cell->vertex(i) + edge / 2));
          patch.weights.push_back(2 * volume / n);
          for (unsigned int j = 0; j < n; ++j)
            patch.shapes.push_back((j == i ? -1 : j == (i | bit) ? 1 : 0) / edge[axis]);
        }
    }

    const Integration<dim> &mesh;
    const PatchVisitor &visit;
    DofIndices dofs;
    Patch patch;
  };

  /// The patches of some cells as a rule for the nonlinear terms. With a direction, it is that of
  /// differences on the edges.
  template <int dim>
  std::shared_ptr<CellRule>
  rule_of_patches(const Integration<dim> &mesh,
                  const std::vector<typename Integration<dim>::Cell> &cells,
                  const std::shared_ptr<const CellDofs> &cell_dofs,
                  const std::optional<unsigned int> direction)
  {
    auto rule = std::make_shared<CellRule>();
    rule->cells = cell_dofs;
    const auto coordinates = std::make_shared<std::vector<double>>();
    std::vector<Label> labels;
    std::vector<double> halves;
    const PatchVisitor add = [&](const Patch &patch)
    {
      rule->per_cell = patch.points.size();
      labels.push_back(patch.label);
      for (const Place &point : patch.points)
        coordinates->insert(coordinates->end(), point.data(), point.data() + dim);
      rule->weights.insert(rule->weights.end(), patch.weights.begin(), patch.weights.end());
      rule->shapes[direction ? *direction + 1 : 0].append(patch.shapes);
      if (!direction)
        return;

      // The middle of an edge has half of each end, and only those two have a slope there.
      halves = patch.shapes;
      for (double &value : halves)
        value = value != 0 ? 0.5 : 0;
      rule->shapes[0].append(halves);
    };
    MeshPatches<dim>(mesh, add).visit_cells(cells, direction);
    rule->points = PointSet::list(coordinates, coordinates->data(), dim, rule->weights.size());
    rule->points.set_labels(std::move(labels), rule->per_cell);
    return rule;
  }
} // namespace fracdeal::internal::front
