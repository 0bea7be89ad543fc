#pragma once

/// @file
/// The two forms of PreconditionTwoSided.

namespace fracdeal
{
  /// Whether PreconditionTwoSided is scaled by the root of the diffusion coefficient on both sides.
  /// For a smooth coefficient, the iterations then hardly grow with the contrast. At a jump there
  /// are more than without.
  enum class Scaling
  {
    /// From a contrast of 2, if the coefficient has no jump and a short test in space shows a gain.
    automatic,

    /// Always.
    on,

    /// Never. This is the preconditioner of the paper.
    off
  };
} // namespace fracdeal
