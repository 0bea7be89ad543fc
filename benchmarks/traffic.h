#pragma once

// Counts what this rank sends. The calls of fracdeal and Trilinos come here first, by MPI's
// profiling interface.

#include <cstdint>

namespace fracdeal
{
  struct Traffic
  {
    /// To single ranks.
    std::uint64_t messages = 0;
    std::uint64_t bytes = 0;

    /// Reductions, barriers and broadcasts.
    std::uint64_t collectives = 0;
  };

  /// Since the last call.
  Traffic take_traffic();
} // namespace fracdeal
