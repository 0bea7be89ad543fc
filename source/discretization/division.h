#pragma once

// Cuts the mesh of a file into one part for each rank. Every rank has read the file, and finds its
// own part without communicating.

#include "inputs/mesh/checked_mesh.h"
#include "space/partition.h"

#include <deal.II/dofs/dof_handler.h>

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

  /// It does as many of the refinements first as it takes to give the ranks equal shares. For
  /// tetrahedra it does all, since deal.II does not refine those.
  MeshShare share_of(const CheckedMesh &whole, unsigned int refinements, const Communicator &ranks);

  /// Makes one numbering of the nodes of all parts, and gives the unknowns of this rank's their
  /// local numbers. The lowest rank that has a node owns it. Collective.
  template <int dim>
  PartitionPointer join_parts(dealii::DoFHandler<dim> &dof_handler,
                              const MeshShare &share,
                              const Communicator &ranks);
} // namespace fracdeal::internal::front
