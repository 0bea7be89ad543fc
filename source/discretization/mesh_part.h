#pragma once

// Discretization::part() for a mesh that deal.II assembles.

#include "discretization/mesh_patches.h"

namespace fracdeal::internal::front
{
  /// A cell, or one of its faces: where it lies, or where it lies in the reference cell.
  template <int dim, typename Cell>
  Piece piece_of(const Cell &cell, const std::optional<unsigned int> face, const bool in_reference)
  {
    const auto shape = cell->reference_cell();
    Piece::Corners corners = {};
    for (unsigned int k = 0; k < (face ? shape.face_reference_cell(*face) : shape).n_vertices();
         ++k)
    {
      unsigned int v = face ? 0 : k;
      while (face && cell->vertex_index(v) != cell->face(*face)->vertex_index(k))
        ++v;
      corners[k] = place_of(in_reference ? shape.template vertex<dim>(v) : cell->vertex(v));
    }
    return {face ? dim - 1 : dim, !shape.is_hyper_cube(), corners,
            face ? cell->face(*face)->boundary_id() : cell->material_id()};
  }

  /// `split` gives the cell of an item and the number of its face, and `walk` has patches visit
  /// some items.
  template <int dim, typename Item, typename Split, typename Walk>
  MeshPart
  part_of_items(const Integration<dim> &mesh, std::vector<Item> given, Split split, Walk walk)
  {
    const auto items = std::make_shared<const std::vector<Item>>(std::move(given));
    const auto piece = [items, split](const std::size_t k, const bool in_reference = false)
    {
      const auto [cell, face] = split((*items)[k]);
      return piece_of<dim>(cell, face, in_reference);
    };
    const auto for_rules = [&mesh, items, piece, walk](const std::vector<std::size_t> &numbers,
                                                       const MeshPart::Visitor &visit)
    {
      std::vector<Item> some;
      some.reserve(numbers.size());
      for (const std::size_t k : numbers)
        some.push_back((*items)[k]);
      auto next = numbers.begin();
      const PatchVisitor visit_next = [&](const Patch &patch)
      {
        const Piece in_reference = piece(*next, true);
        visit(piece(*next++), patch,
              [&](const Place &unit, std::vector<double> &shapes)
              {
                const dealii::Point<dim> point = point_at<dim>(in_reference.at(unit));
                for (unsigned int i = 0; i < patch.dofs.size(); ++i)
                  shapes.push_back(mesh.fe.shape_value(i, point));
              });
      };
      walk(MeshPatches<dim>(mesh, visit_next), some);
    };
    return {std::is_same_v<Item, typename MeshPatches<dim>::Face>, items->size(), piece, for_rules};
  }

  template <int dim>
  MeshPart part_of_cells(const Integration<dim> &mesh)
  {
    return part_of_items(
      mesh, mesh.own_cells(), [](const auto &cell) { return std::pair(cell, std::nullopt); },
      [](auto patches, const auto &cells) { patches.visit_cells(cells, std::nullopt); });
  }

  /// Collective.
  template <int dim>
  MeshPart part_of_faces(const Integration<dim> &mesh, const BoundaryIds &ids)
  {
    return part_of_items(
      mesh, MeshPatches<dim>::faces_of(mesh, ids), [](const auto &face) { return face; },
      [](auto patches, const auto &faces) { patches.visit_faces(faces); });
  }
} // namespace fracdeal::internal::front
