#pragma once

// A user's matrix less one with constant coefficients, between the positions of a box.

#include "kernels/simd_kernels.h"
#include "space/tensor_matrix.h"

#include <optional>

namespace fracdeal::internal
{
  /// The first position whose rows differ by more than rounding, if there is one.
  std::optional<std::size_t> find_difference(const Box &box,
                                             const BoxLines &lines,
                                             const SparseRows &matrix,
                                             const TensorCoefficients &coefficients);

  /// The difference, stored by diagonals so that its product needs no indices.
  class Difference
  {
  public:
    Difference(const Box &box,
               const BoxLines &lines,
               const SparseRows &matrix,
               const TensorCoefficients &coefficients);

    /// Each src[k] must have this many finite values before it and after its free positions.
    std::size_t margin() const { return reach; }

    /// Writes the positions [begin, end) of dst, on the calling thread.
    void multiply(Rows dst, ConstRows src, std::size_t begin, std::size_t end) const;

    /// The largest over the least ratio of the two matrices' entries.
    double contrast() const { return entry_contrast; }

  private:
    std::size_t n_rows;
    std::size_t reach = 0;
    double entry_contrast = 1;
    std::vector<std::ptrdiff_t> offsets;
    Array<double> values;

    /// Entries on other diagonals, such as those that wrap around a periodic direction.
    std::vector<MatrixEntry> rest;
  };
} // namespace fracdeal::internal
