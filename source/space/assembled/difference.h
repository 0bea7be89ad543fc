#pragma once

// A user's matrix less one with constant coefficients, between the positions of a box.

#include "space/box/box_model.h"

namespace fracdeal::internal
{
  /// The first position whose rows differ by more than rounding, if there is one. `coefficients`
  /// are those of K0 or of M0.
  std::optional<std::size_t> find_difference(const ConstantProblem &problem,
                                             const TensorCoefficients &coefficients,
                                             const CsrMatrix &matrix);

  /// K - K0, stored by diagonals so that its product needs no indices.
  class Difference
  {
  public:
    /// `row_sums` are those of `matrix`. `slowest_rate` is that at which the smoothest mode decays
    /// by diffusion, Robin faces and the time derivative: a reaction below it does not matter.
    Difference(const ConstantProblem &problem,
               const CsrMatrix &matrix,
               const double *row_sums,
               double slowest_rate);

    /// It refers to this object.
    PositionProduct product() const;

    /// The user's entries over the model's, which mostly show the diffusion, and likewise the sums
    /// of the rows away from Dirichlet faces, which show the reaction and Robin terms.
    CoefficientRatios ratios;

  private:
    /// All rows form one kernels::StencilLine.
    std::vector<std::ptrdiff_t> offsets;
    Array<double> values;

    /// Entries on other diagonals, such as those that wrap around a periodic direction.
    std::vector<MatrixEntry> rest;
  };
} // namespace fracdeal::internal
