#pragma once

#include "cells/axis_plan.h"
#include "inputs/parameters.h"

namespace fracdeal::internal::front
{
  /// The coarse cells that a box starts from, before anything is solved. They end at the jumps of
  /// the data, and are graded toward faces, jumps and wells.
  struct FirstPlan
  {
    /// Results count from `settling_time` after each jump in time.
    FirstPlan(const Parameters &p, double settling_time, unsigned int most_degree);

    unsigned int degree = 1;
    bool has_free_boundary = false;
    std::vector<AxisPlan> axes;

    /// For each axis, the size of the cells in its thinnest layer.
    Place layer_sizes = {};

    /// Where the solution is least smooth, an error falls with this power of the cells' size.
    double order = 0;

    /// The same for the cells at singular lines.
    double singular_order = 2;
  };
} // namespace fracdeal::internal::front
