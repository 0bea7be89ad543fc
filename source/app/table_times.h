#pragma once

#include "app/formula.h"

namespace fracdeal::app
{
  /// What the tables in a formula tell about its course in time. That is known for a table whose
  /// argument is a t + b, as in inflow(t / 3600 - 5).
  struct TableTimes
  {
    /// Of more than `most` rows within the run, a table gives its jumps and the highest and lowest
    /// row of each stretch.
    TableTimes(const Formula &formula, double end_time, std::size_t most);

    /// As in Signal.
    std::vector<double> rows;
    bool is_tabulated = false;

    /// The times of each series' highest and lowest value.
    std::vector<double> extremes;
  };
} // namespace fracdeal::app
