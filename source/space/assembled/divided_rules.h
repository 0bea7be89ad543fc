#pragma once

// Rules for a space that is divided. A rank evaluates a field on its own cells, whose unknowns may
// belong to other ranks, and need not even be ghosts of its rows. So the rules here start from one
// that adds to vectors of `on_cells`: the rows' partition with more ghosts.

#include "space/constraints.h"
#include "space/sampler.h"

namespace fracdeal::internal
{
  /// For each local unknown, what its owner says of it. `holds` gets the owner's local number.
  /// Collective.
  std::vector<bool> ask_owners(const Partition &partition,
                               const std::function<bool(std::size_t)> &holds);

  /// Whether any rank has flagged each local unknown. Collective.
  std::vector<bool> flagged_anywhere(const Partition &partition, const std::vector<Index> &flagged);

  /// A rule that adds to the entries of the owners. Given `rows`, it then updates their ghosts.
  Rule summed_at_owners(Rule rule, PartitionPointer on_cells, PartitionPointer rows = nullptr);

  /// Sampler::boundary_values(), from a rule that adds the values at some Dirichlet nodes, each on
  /// one rank. `followers` has the weights by which hanging nodes follow any Dirichlet node, and
  /// `replaced` the unknowns that this rank sets in either way. Collective.
  Rule boundary_values_at_owners(Rule rule,
                                 PartitionPointer on_cells,
                                 const Constraints &constraints,
                                 std::vector<MatrixEntry> followers,
                                 const std::vector<Index> &replaced);
} // namespace fracdeal::internal
