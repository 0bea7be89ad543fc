#pragma once

#include "space/box/coefficient_bounds.h"
#include "space/box/modal_basis.h"
#include "space/spatial_operator.h"

#include <optional>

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

  /// A spatial operator on a box, seen beside the matrices K0 and M0 of constant coefficients,
  /// which fast transforms diagonalise. The nearer K and M are to those, the better the transforms
  /// precondition them.
  class BoxModel
  {
  public:
    virtual ~BoxModel() = default;

    /// Whether K = K0 and M = M0, to rounding.
    bool is_exact() const { return !stiffness_mismatch && !mass_mismatch; }

    virtual CoefficientRatios ratios() const
    {
      return is_exact() ? CoefficientRatios() : known_ratios;
    }

    /// The largest ratio over the least. It is about the condition number of K0^-1 K.
    double contrast() const;

    /// The least ratio, or a lower value where that may mislead. It serves bounds on the error.
    virtual double safe_least_ratio() const { return is_exact() ? 1 : least_ratio; }

    /// About how far rounding can move the result of a solve through the modes, relative to its
    /// size.
    double relative_rounding() const;

    /// dst = F (K - K0) F' scale src on the modes, or the same with K', and zero behind them. F is
    /// the transform of the basis.
    void apply_difference(const VectorBlock dst,
                          const ConstVectorBlock src,
                          const double *scale,
                          const bool transpose) const
    {
      basis.apply_in_space(dst, src, scale, difference(transpose));
    }

    const ModalBasis basis;

    /// For messages: how K differs from K0, and M from M0, if they do.
    std::optional<std::string> stiffness_mismatch;
    std::optional<std::string> mass_mismatch;

  protected:
    /// K0 and M0 get the geometric means of the bounds, which make the largest ratio the inverse of
    /// the least.
    BoxModel(Box box, const CoefficientBounds &bounds, const BoxRequest &request);

    /// The derived class finds the mismatches and the ratios.
    BoxModel(ConstantProblem constant, const BoxRequest &request);

    /// The product with K - K0 or its transpose, between the positions of the box.
    virtual PositionProduct difference(bool transpose) const = 0;

    const double rate;

  private:
    CoefficientRatios known_ratios;
    double least_ratio = 1;
  };

  /// The x for which offset + x is the geometric mean of offset + least and offset + largest. A
  /// term that is added to something of the size `offset` is best stood for by that.
  double geometric_mean(double least, double largest, double offset = 0);

  /// About the rate at which diffusion toward the Dirichlet faces damps the smoothest mode.
  double slowest_diffusion(const Box &box, const TensorCoefficients &coefficients);

  /// How far into the box a Robin term acts: as far as diffusion reaches within 1 / rate.
  double robin_depth(const Axis &axis, double diffusion, double rate);
} // namespace fracdeal::internal
