#pragma once

#include "inputs/expression/formula.h"
#include "time/signals/signal.h"

namespace fracdeal::internal::front
{
  /// The course in time of one look-up in a formula, whatever the formula does with it. Those of
  /// its arguments that have t must have nothing else, and meet the table's rows at the times
  /// `rows`. A series gives one point. The points of a grid are its lines along t: for each row
  /// the one that bends most there.
  Signal
  signal_of_table(const Formula &formula, const Formula::Part &look_up, std::vector<double> rows);
} // namespace fracdeal::internal::front
