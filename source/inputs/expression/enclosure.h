#pragma once

// Interval arithmetic: bounds on each part of a formula, for all values of its variables within
// bounds. Unlike samples, they cannot pass by a narrow feature.

#include "base/extent.h"
#include "inputs/expression/formula.h"

namespace fracdeal::internal::front
{
  /// The bounds of each part of a formula.
  using Enclosure = std::vector<Extent>;

  /// Those of a part that is no variable, from those of its arguments. They may be too wide. For a
  /// table, or a function that the kernels lack, they come from a few samples.
  Extent enclose(const Formula::Part &part, const Enclosure &earlier);

  /// For a table, they are exact with fewer rows than this along each argument.
  inline std::ptrdiff_t most_rows_seen(const Formula::Part &part)
  {
    return part.arguments.size() == 1 ? 256 : 8;
  }

  /// Those of |x|.
  Extent magnitudes_of(const Extent &x);
} // namespace fracdeal::internal::front
