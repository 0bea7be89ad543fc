#pragma once

// Cuts the mesh of a file into one part for each rank. Every rank has read the file, and finds its
// own part without communicating.

#include "inputs/mesh/checked_mesh.h"

namespace fracdeal::internal::front
{
  struct MeshShare
  {
    /// The cells of this rank. Its boundary has only faces of the whole mesh's boundary.
    CheckedMesh mesh;

    /// For each vertex that other ranks have too, its number in the whole mesh. Else it is
    /// no_index.
    std::vector<unsigned int> shared_vertices;

    /// Those that are still to be done.
    unsigned int refinements = 0;

    /// Whether no cell was left for this rank. deal.II has no empty meshes, so `mesh` then has one
    /// that belongs to another.
    bool is_idle = false;
  };

  /// It does as many of the refinements first as it takes to give the ranks equal shares.
  MeshShare share_of(const CheckedMesh &whole, unsigned int refinements, const Communicator &ranks);

  /// Whether its cells are those of a tensor-product grid.
  bool is_box(const CheckedMesh &mesh);
} // namespace fracdeal::internal::front
