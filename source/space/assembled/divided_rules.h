#pragma once

// What the ranks of a divided space ask each other about unknowns. Both functions are collective.

#include "space/partition.h"

namespace fracdeal::internal
{
  /// For each local unknown, what its owner says of it. `holds` gets the owner's local number.
  template <typename Holds>
  std::vector<bool> ask_owners(const Partition &partition, const Holds &holds)
  {
    std::vector<double> answers(partition.n_local());
    for (std::size_t i = 0; i < partition.n_owned(); ++i)
      answers[i] = holds(i) ? 1 : 0;
    partition.update_ghosts(answers.data());
    return {answers.begin(), answers.end()};
  }

  /// Whether any rank has flagged each local unknown.
  inline std::vector<bool> flagged_anywhere(const Partition &partition,
                                            const std::vector<Index> &flagged)
  {
    std::vector<double> counts(partition.n_local());
    for (const Index dof : flagged)
      counts[dof] = 1;
    partition.send_to_owners(counts.data(), Partition::Combine::sum);
    return ask_owners(partition, [&](const std::size_t i) { return counts[i] > 0; });
  }
} // namespace fracdeal::internal
