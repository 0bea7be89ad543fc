#pragma once

#include "app/footprint.h"

namespace fracdeal::app
{
  /// What the preconditioner has found.
  struct BoxFacts
  {
    bool is_exact;
    double contrast;

    /// Of what GMRES iterates on. It is the contrast, unless the preconditioner is scaled.
    double condition;
    bool is_scaled;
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

  /// Whether the ranks divide space, rather than keep all of it and share out the steps. It must be
  /// known before the mesh is built. Collective.
  bool divides_space(const Parameters &parameters, const internal::Communicator &ranks);

  /// Whether the preconditioner's set-up is cheap enough to try, which it is not for a long
  /// direction without a fast transform, or for a divided space.
  bool transforms_are_cheap(const Parameters &parameters, const Footprint &footprint);

  /// Whether stepping would use multigrid, given the contrast if the box has transforms.
  bool steps_by_multigrid(const Parameters &parameters,
                          const Footprint &footprint,
                          double contrast,
                          double memory);

  /// Picks the method that a cost model expects to be fastest, among those that fit in `memory`
  /// bytes. `box` is empty for a mesh that is no box.
  Choice choose_method(const Parameters &parameters,
                       const Footprint &footprint,
                       const std::optional<BoxFacts> &box,
                       double memory,
                       unsigned int n_ranks);
} // namespace fracdeal::app
