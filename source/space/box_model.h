#pragma once

#include "space/coefficient_bounds.h"
#include "space/modal_basis.h"

namespace fracdeal::internal
{
  /// A spatial operator on a box, seen beside the matrices K0 and M0 of constant coefficients,
  /// which fast transforms diagonalise. The nearer K and M are to those, the better the transforms
  /// precondition them.
  class BoxModel
  {
  public:
    BoxModel(const BoxModel &) = delete;
    BoxModel &operator=(const BoxModel &) = delete;
    virtual ~BoxModel() = default;

    /// Whether K = K0 and M = M0, to rounding.
    bool is_exact() const { return !stiffness_mismatch && !mass_mismatch; }

    /// From the bounds on the coefficients, if those were handed over.
    virtual CoefficientRatios ratios() const;

    /// The largest ratio over the least. It is about the condition number of K0^-1 K.
    double contrast() const;

    /// The least ratio, or a lower value where that may mislead. It serves bounds on the error.
    virtual double safe_least_ratio() const;

    /// About how far rounding can move the result of a solve through the modes, relative to its
    /// size.
    double relative_rounding() const;

    /// dst = F (K - K0) F' scale src on the modes, or the same with K', and zero behind them. F is
    /// the transform of the basis.
    void apply_difference(VectorBlock dst,
                          ConstVectorBlock src,
                          const double *scale,
                          bool transpose) const;

    const ModalBasis basis;

    /// For messages: how K differs from K0, and M from M0, if they do.
    std::optional<std::string> stiffness_mismatch;
    std::optional<std::string> mass_mismatch;

  protected:
    /// `rate` and `dense_limit` are those of the BoxRequest. Given bounds, it also finds the
    /// mismatches.
    BoxModel(ConstantProblem constant,
             const std::optional<CoefficientBounds> &bounds,
             double rate,
             std::size_t dense_limit);

    /// The problem with the means of these bounds.
    static ConstantProblem mean_problem(Box box, const CoefficientBounds &bounds, double rate);

    /// The product with K - K0 or its transpose, between the positions of the box.
    virtual PositionProduct difference(bool transpose) const = 0;

    const std::optional<CoefficientBounds> bounds;
    const double rate;
  };
} // namespace fracdeal::internal
