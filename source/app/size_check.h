#pragma once

// Refuses a run that cannot fit, before it has taken long.

#include "app/console.h"
#include "app/footprint.h"
#include "app/output_folder.h"

namespace fracdeal::app
{
  /// Throws ExcNotEnoughMemory unless this rank has `needed` bytes left. Like the next function it
  /// does not communicate.
  void require_room(const Parameters &parameters,
                    const Footprint &footprint,
                    double needed,
                    const internal::Communicator &ranks);

  /// Checks memory, indices and disk space for the whole run, and says how large that is. Only one
  /// rank has a folder.
  void check_size(const Parameters &parameters,
                  const Footprint &estimate,
                  const OutputFolder *folder,
                  const internal::Communicator &ranks,
                  Console &console);
} // namespace fracdeal::app
