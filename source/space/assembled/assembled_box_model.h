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
    const Difference &stored_difference(bool transpose) const;

    const AssembledMatrix &stiffness;
    Extent mass_ratios;
    Lazy<Difference> differences[2];
  };
} // namespace fracdeal::internal
