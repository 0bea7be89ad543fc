#pragma once

// What a caller who has evaluated the coefficients knows of them, and the constant coefficients
// that follow from that.

#include "base/extent.h"
#include "space/tensor_matrix.h"

#include <optional>
#include <string>

namespace fracdeal::internal
{
  /// How K and M compare with the matrices K0 and M0 of constant coefficients: for each kind of
  /// term, the range of the true coefficient over the constant one.
  struct CoefficientRatios
  {
    Extent diffusion;

    /// With the Robin terms. Both count only as far as they matter beside the diffusion and the
    /// time derivative.
    Extent reaction;

    Extent mass;

    /// Of all three together.
    Extent all() const;
  };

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

    /// The coefficients of K0 and of M0: geometric means, which make the largest ratio the inverse
    /// of the least. `rate` is the slowest rate of the time derivative.
    TensorCoefficients mean_stiffness(const Box &box, double rate) const;
    TensorCoefficients mean_mass() const;

    /// For messages: a coefficient that varies by more than rounding, if there is one.
    std::optional<std::string> variation_in_stiffness(const Box &box, double rate) const;
    std::optional<std::string> variation_in_mass(const Box &box) const;

    /// Over the means. `diffusion_rate` is the least eigenvalue of K0 without its reaction.
    CoefficientRatios ratios(const Box &box, double rate, double diffusion_rate) const;

    /// The least ratio of the reaction at any one point. A function that oscillates can be large
    /// only at such points, and be damped no more than they say.
    double least_reaction_ratio(const Box &box, double rate, double diffusion_rate) const;
  };

  /// The x for which offset + x is the geometric mean of offset + least and offset + largest. A
  /// term that is added to something of the size `offset` is best stood for by that.
  double geometric_mean(double least, double largest, double offset = 0);

  /// About the rate at which diffusion toward the Dirichlet faces damps the smoothest mode.
  double slowest_diffusion(const Box &box, const TensorCoefficients &coefficients);

  /// How far into the box a Robin term acts: as far as diffusion reaches within 1 / rate.
  double robin_depth(const Axis &axis, double diffusion, double rate);
} // namespace fracdeal::internal
