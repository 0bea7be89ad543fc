#pragma once

#include "solve/solver.h"
#include "solvers/all_at_once/two_sided.h"
#include "solvers/spatial/spatial_costs.h"

namespace fracdeal::internal
{
  /// Bytes of this rank's part of a space-time vector.
  double bytes_of_vector(const System &system);

  /// The vectors that GMRES holds beside one for each iteration, once it restarts. A general load
  /// is kept too, and the scaled preconditioner needs one to work in.
  inline double gmres_overhead(const bool has_general_load, const bool is_scaled)
  {
    return 4 + (has_general_load ? 1 : 0) + (is_scaled ? 1 : 0);
  }

  struct Choice
  {
    Method method;

    /// What takes over if the low-rank solver passes `max_rank`.
    Method fallback;
    unsigned int max_rank;

    std::string reason;

    /// GMRES gives way to stepping once it looks like needing more iterations than this.
    double patience = 0;
  };

  /// Picks the method that a cost model expects to be fastest for a linear problem, among those
  /// that fit in memory. `in_space` is for a march, and `two_sided` is null if there are no cheap
  /// transforms. Collective.
  Choice choose_method(const ProblemData &data,
                       const SolveSettings &settings,
                       const SpatialCosts &in_space,
                       const TwoSided *two_sided);
} // namespace fracdeal::internal
