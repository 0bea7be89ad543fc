#pragma once

// A user's matrix less one with constant coefficients, between the positions of a box.

#include "kernels/simd_kernels.h"
#include "space/coefficient_bounds.h"
#include "space/csr_matrix.h"

#include <optional>

namespace fracdeal::internal
{
  /// The first position whose rows differ by more than rounding, if there is one.
  std::optional<std::size_t> find_difference(const Box &box,
                                             const BoxLines &lines,
                                             const CsrMatrix &matrix,
                                             const TensorCoefficients &coefficients);

  /// The difference, stored by diagonals so that its product needs no indices.
  class Difference
  {
  public:
    /// `row_sums` are those of `matrix`. `slowest_rate` is that at which the smoothest mode decays
    /// by diffusion, Robin faces and the time derivative: a reaction below it does not matter.
    Difference(const Box &box,
               const BoxLines &lines,
               const CsrMatrix &matrix,
               const TensorCoefficients &coefficients,
               const double *row_sums,
               double slowest_rate);

    /// Each src[k] must have this many finite values before it and after its free positions.
    std::size_t margin() const { return reach; }

    /// Writes the positions [begin, end) of dst, on the calling thread.
    void multiply(VectorBlock dst, ConstVectorBlock src, std::size_t begin, std::size_t end) const;

    /// The user's entries over the model's, which mostly show the diffusion.
    Extent ratios;

    /// Likewise for the reaction and Robin terms alone, in the rows away from Dirichlet faces.
    Extent reaction_ratios;

  private:
    std::size_t n_rows;
    std::size_t reach = 0;
    std::vector<std::ptrdiff_t> offsets;
    Array<double> values;

    /// Entries on other diagonals, such as those that wrap around a periodic direction.
    std::vector<MatrixEntry> rest;
  };
} // namespace fracdeal::internal
