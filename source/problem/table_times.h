#pragma once

#include "inputs/expression/formula.h"
#include "time/signals/signal.h"

#include <limits>

namespace fracdeal::internal::front
{
  /// What the tables in a formula tell about its course in time.
  struct TableTimes
  {
    /// Of more than `most` rows within the run, a table gives its jumps and the highest and lowest
    /// row of each stretch. An argument with a place or a label in it is followed at `example`.
    TableTimes(const Formula &formula, double end_time, std::size_t most, const Variables &example);

    /// As in Signal.
    std::vector<double> rows;
    bool is_tabulated = false;

    /// Data that also depends on the place is watched at only some points, and a table may act on
    /// none of them. So each table of such data is a signal too, which yet lacks a name.
    std::vector<Signal> tables;

    /// At each place the data is a multiple of one such series, plus a constant. The series then
    /// shows all that it does in time. Two might nearly cancel, and would not.
    bool follows_one_series = false;

    /// The times of each series' highest and lowest value.
    std::vector<double> extremes;

    /// Where an argument reaches the rows at times that are not all known, as t - x does: about the
    /// shortest time that it takes from one row to the next.
    double unknown_spacing = std::numeric_limits<double>::infinity();
  };
} // namespace fracdeal::internal::front
