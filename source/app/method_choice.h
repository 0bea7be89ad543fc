#pragma once

#include "app/model.h"

namespace fracdeal::app
{
  struct Choice
  {
    Method method;

    /// What takes over if the low-rank solver passes `max_rank`.
    Method fallback;
    unsigned int max_rank;

    std::string reason;
  };

  /// Picks the method that a cost model expects to be fastest, among those that fit in `memory`
  /// bytes. `box` is empty for a mesh that is no box.
  Choice choose_method(const Parameters &parameters,
                       const Footprint &footprint,
                       const std::optional<BoxFacts> &box,
                       double memory,
                       unsigned int n_ranks);
} // namespace fracdeal::app
