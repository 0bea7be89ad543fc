#pragma once

#include "discretization/patch.h"
#include "space/integration.h"
#include "space/points.h"
#include "space/sampler.h"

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

    /// With the shape functions, or with their slopes in a direction. A patch lists those of the
    /// `shared` nodes that lie on its faces with the ids `fixed`.
    void visit_cells(const std::vector<Cell> &cells,
                     const std::optional<unsigned int> direction,
                     const std::set<Index> &shared = {},
                     const BoundaryIds &fixed = {})
    {
      dealii::FEValues<dim> values(mesh.mapping, mesh.fe, mesh.cell_rule(),
                                   (direction ? dealii::update_gradients : dealii::update_values) |
                                     dealii::update_quadrature_points | dealii::update_JxW_values);
      dealii::FEFaceValues<dim> on_face(mesh.mapping, mesh.fe, mesh.face_rule(),
                                        dealii::update_values | dealii::update_normal_vectors |
                                          dealii::update_JxW_values);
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
          if (!shared.empty() && fixed.count(cell->face(face)->boundary_id()) > 0)
          {
            on_face.reinit(cell, face);
            add_junctions(cell->face(face), on_face, *direction, shared);
          }
        visit(patch);
      }
    }

    void visit_faces(const BoundaryIds &ids)
    {
      mesh.for_faces(ids,
                     [&](const Cell &cell, const dealii::FEFaceValues<dim> &values, const Label id)
                     {
                       start(cell, id);
                       for (const unsigned int q : values.quadrature_point_indices())
                         add_point(values, q, snapped(values.quadrature_point(q), cell),
                                   std::nullopt);
                       visit(patch);
                     });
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
      patch.junctions.clear();
    }

    template <typename Face>
    void add_junctions(const Face &face,
                       const dealii::FEFaceValues<dim> &values,
                       const unsigned int direction,
                       const std::set<Index> &shared)
    {
      const double volume = std::accumulate(patch.weights.begin(), patch.weights.end(), 0.);
      std::vector<dealii::types::global_dof_index> of_face(mesh.fe.n_dofs_per_face());
      face->get_dof_indices(of_face, 0);
      for (unsigned int i = 0; i < dofs.size(); ++i)
        if (shared.count(dofs[i]) > 0 && std::count(of_face.begin(), of_face.end(), dofs[i]) > 0)
        {
          double normal = 0;
          for (const unsigned int q : values.quadrature_point_indices())
            normal += values.shape_value(i, q) * values.normal_vector(q)[direction] * values.JxW(q);
          patch.junctions.push_back({patch.dofs[i], face->boundary_id(), normal / volume});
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
    std::vector<dealii::types::global_dof_index> dofs;
    Patch patch;
  };
} // namespace fracdeal::internal::front
