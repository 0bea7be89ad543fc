#pragma once

#include "app/parameters.h"

namespace fracdeal::app
{
  /// Reads the steps, the scheme and the times of the output, after the equation and the end time.
  void read_time_keys(Parameters &p);
} // namespace fracdeal::app
