#pragma once

#include "simulation/setup.h"

namespace fracdeal::internal::front
{
  /// Hands the sink a result that meets the accuracy in space, or before an exception the best that
  /// it has. The stopwatch runs since the solve began. Collective.
  void solve_to_space_accuracy(const Inputs &inputs,
                               const Parameters &p,
                               const Communicator &ranks,
                               const Stopwatch &watch,
                               ResultSink &sink);
} // namespace fracdeal::internal::front
