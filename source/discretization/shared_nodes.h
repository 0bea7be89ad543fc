#pragma once

// Each rank refines its own part of a mesh, and numbers its nodes. This finds the nodes that
// several parts have, and makes one numbering of them all.
//
// Such a node is the same weighted mean of some vertices of the unrefined mesh in each part, and
// the weights are whole numbers. Unlike its coordinates, that name is exact, and tells the two
// sides of a crack apart.

#include "space/partition.h"

#include <array>
#include <map>
#include <optional>

namespace fracdeal::internal::front
{
  /// Up to four vertices with their weights. They are ascending, and then filled up with zeros.
  struct NodeName
  {
    std::array<std::uint64_t, 4> vertices;
    std::array<std::uint64_t, 4> weights;
  };

  /// The name of a node in an unrefined cell, unless no other rank can have it. The node lies at
  /// `steps` over `n_steps` in the reference cell, and `vertices` are as in
  /// MeshShare::shared_vertices.
  std::optional<NodeName> name_of_node(const std::vector<unsigned int> &vertices,
                                       const std::vector<std::int64_t> &steps,
                                       std::int64_t n_steps);

  struct JoinedNodes
  {
    /// The lowest rank that has a node owns it.
    PartitionPointer partition;

    /// The local number of each node of this rank's part.
    std::vector<Index> numbers;
  };

  /// `names` has at least those of the part's nodes that other ranks have too. Collective.
  JoinedNodes join_nodes(std::size_t n_nodes,
                         const std::map<Index, NodeName> &names,
                         const Communicator &ranks);
} // namespace fracdeal::internal::front
