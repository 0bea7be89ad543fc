#pragma once

#include "app/console.h"
#include "app/parameters.h"
#include "app/summary.h"
#include "base/communicator.h"

namespace fracdeal::app
{
  /// Solves the problem and, if that converges, writes the results. `need_mpi` is called before
  /// Trilinos may be used. Collective.
  Summary run(const Parameters &parameters,
              const internal::Communicator &ranks,
              Console &console,
              const Stopwatch &since_start,
              const std::function<void()> &need_mpi);
} // namespace fracdeal::app
