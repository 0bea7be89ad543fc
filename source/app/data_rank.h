#pragma once

#include "app/model.h"

namespace fracdeal::app
{
  /// Whether a small sample of points and steps already shows that some data has a rank above the
  /// limit. It spares `auto` a trial of the low-rank solver that could only fail.
  bool shows_rank_above(const Model &model, std::size_t limit, double tolerance);
} // namespace fracdeal::app
