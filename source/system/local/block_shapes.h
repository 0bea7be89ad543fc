#pragma once

#include "system/local/local_history.h"

namespace fracdeal::internal
{
  /// For a preconditioner: the block of each kind of memory as its strength times one of a few
  /// shapes. The strengths can differ by many powers of ten. A shape shows only about what order
  /// acts in the step, and its eigenvalues have about the magnitude 1.
  struct BlockShapes
  {
    using Block = LocalHistory::Block;

    /// Of the open rows. Beyond them, a shape is the identity.
    explicit BlockShapes(const LocalHistory &history);

    /// The shape for a tilt, such as the mean of several.
    std::size_t shape_for(const double tilt) const
    {
      return shape_in_bin[static_cast<std::size_t>(
        std::clamp((tilt - least_tilt) * bins_per_tilt, 0., n_bins - 1.))];
    }

    const LocalHistory &history;

    /// For each kind. The tilt is 0 for a multiple of the identity, and grows with the order.
    std::vector<double> strengths;
    std::vector<double> tilts;

    std::vector<Block> shapes;
    std::vector<Block> inverses;

  private:
    static constexpr std::size_t n_bins = 16;
    double least_tilt = 0;
    double bins_per_tilt = 0;
    std::size_t shape_in_bin[n_bins] = {};
  };
} // namespace fracdeal::internal
