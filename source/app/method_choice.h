#pragma once

#include "app/footprint.h"

namespace fracdeal::app
{
  /// What the preconditioner has found.
  struct BoxFacts
  {
    bool is_exact;
    double contrast;
  };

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

  /// Whether the preconditioner's set-up is cheap enough to try, which it is not for a long
  /// direction without a fast transform.
  bool transforms_are_cheap(const Parameters &parameters, const Footprint &footprint);

  /// Picks the method that a cost model expects to be fastest, among those that fit in `memory`
  /// bytes. `box` is empty for a mesh that is no box.
  Choice choose_method(const Parameters &parameters,
                       const Footprint &footprint,
                       const std::optional<BoxFacts> &box,
                       double memory,
                       unsigned int n_ranks);
} // namespace fracdeal::app
