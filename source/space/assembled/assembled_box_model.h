#pragma once

#include "space/assembled/assembled_matrix.h"
#include "space/assembled/difference.h"
#include "space/box_model.h"
#include "space/spatial_operator.h"

namespace fracdeal::internal
{
  /// The BoxModel of assembled matrices. Without bounds on the coefficients it guesses: it fits K0
  /// and M0 to a sample of the rows, and then compares every row with them.
  class AssembledBoxModel : public BoxModel
  {
  public:
    static std::unique_ptr<const BoxModel> create(Box box,
                                                  const AssembledMatrix &stiffness,
                                                  const AssembledMatrix &mass,
                                                  const std::optional<CoefficientBounds> &bounds,
                                                  const BoxRequest &request);

    CoefficientRatios ratios() const override;
    double safe_least_ratio() const override;

  private:
    AssembledBoxModel(ConstantProblem constant,
                      const AssembledMatrix &stiffness,
                      const std::optional<CoefficientBounds> &bounds,
                      const BoxRequest &request);

    void find_mismatches(const AssembledMatrix &mass);
    PositionProduct difference(bool transpose) const override;
    Difference difference_of(const CsrMatrix &matrix) const;
    const Difference &stored_difference(bool transpose) const;

    const AssembledMatrix &stiffness;

    /// What the guesses are read from in place of a stiffness that is not symmetric.
    std::optional<CsrMatrix> without_flow;

    Extent mass_ratios;
    Lazy<Difference> difference_without_flow;
    Lazy<Difference> differences[2];
  };
} // namespace fracdeal::internal
