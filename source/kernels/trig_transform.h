#pragma once

// On a uniform grid, sines and cosines are the eigenvectors of the second difference, and of the
// mass matrix of linear elements. These transforms apply such a basis in n log n operations.

#include "kernels/line_transform.h"

namespace fracdeal::kernels
{
  /// The conditions at the two ends of a uniform grid with nodes j = 0, ..., n.
  enum class Ends
  {
    fixed_fixed, ///< sin(j theta) on the nodes 1, ..., n - 1
    free_free,   ///< cos(j theta) on the nodes 0, ..., n
    free_fixed,  ///< cos(j theta) on the nodes 0, ..., n - 1
    fixed_free,  ///< sin(j theta) on the nodes 1, ..., n
    periodic     ///< cos(j theta) + sin(j theta) on the nodes 0, ..., n - 1
  };

  /// A fast transform whose row k is the function above with theta = angles[k], up to its sign.
  /// The rows come in the order that is cheapest to compute, and are not normalised.
  struct TrigTransform
  {
    TrigTransform(Ends ends, std::size_t n_cells);

    LineTransform transform;
    std::vector<double> angles;

    /// The mean of each row's square by the trapezoid rule.
    std::vector<double> mean_squares;
  };
} // namespace fracdeal::kernels
