#pragma once

#include "app/model.h"

namespace fracdeal::app
{
  /// Whether a small sample of some data, at points and steps, has a rank above the limit. A trial
  /// of the low-rank solver would then fail, unless the sample has missed a far larger part of that
  /// data.
  bool shows_rank_above(const Model &model, std::size_t limit, double tolerance);
} // namespace fracdeal::app
