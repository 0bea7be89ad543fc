#pragma once

// What a caller who has evaluated the coefficients knows of them.

#include "base/extent.h"

namespace fracdeal::internal
{
  /// What a discretisation sees of a coefficient. Both are empty for a term that is absent.
  struct CoefficientRange
  {
    /// At all quadrature points.
    Extent values;

    /// Of the means over the points between neighbouring nodes. The matrix follows these: one point
    /// with a low diffusion, among others with a high one, is no barrier to it.
    Extent means;
  };

  struct CoefficientBounds
  {
    CoefficientRange diffusion[3];
    CoefficientRange reaction;
    CoefficientRange robin[3][2];
    CoefficientRange mass;

    /// Whether K has advection too, of which K0 has none.
    bool has_velocity = false;

    /// As in TensorCoefficients.
    bool lumped = false;
  };
} // namespace fracdeal::internal
