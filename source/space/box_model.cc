#include "space/box_model.h"

#include "base/require.h"

namespace fracdeal::internal
{
  BoxModel::BoxModel(ConstantProblem constant,
                     const std::optional<CoefficientBounds> &bounds,
                     const double rate,
                     const std::size_t dense_limit)
    : basis(std::move(constant), dense_limit)
    , bounds(bounds)
    , rate(rate)
  {
    if (!bounds || basis.n_modes() == 0)
      return;
    stiffness_mismatch = bounds->variation_in_stiffness(basis.box, rate);
    mass_mismatch = bounds->variation_in_mass(basis.box);
  }

  ConstantProblem
  BoxModel::mean_problem(Box box, const CoefficientBounds &bounds, const double rate)
  {
    ConstantProblem problem(std::move(box));
    problem.stiffness = bounds.mean_stiffness(problem.box, rate);
    problem.mass = bounds.mean_mass();
    return problem;
  }

  CoefficientRatios BoxModel::ratios() const
  {
    Assert(bounds, dealii::ExcInternalError());
    return is_exact() ? CoefficientRatios()
                      : bounds->ratios(basis.box, rate, basis.diffusion_rate());
  }

  double BoxModel::safe_least_ratio() const
  {
    Assert(bounds, dealii::ExcInternalError());
    return is_exact()
             ? 1
             : std::min(ratios().all().least,
                        bounds->least_reaction_ratio(basis.box, rate, basis.diffusion_rate()));
  }

  double BoxModel::contrast() const
  {
    const Extent all = ratios().all();
    return all.largest / all.least;
  }

  double BoxModel::relative_rounding() const
  {
    // A variation that was taken for rounding is left out of an exact solve.
    const double left_out =
      bounds && is_exact() ? bounds->ratios(basis.box, rate, basis.diffusion_rate()).all().width()
                           : 0;

    // The rounding unit times the condition number. The factor covers the rounding of the entries.
    return left_out + 16 * std::numeric_limits<double>::epsilon() * contrast() *
                        (basis.largest_eigenvalue + rate) / (basis.least_eigenvalue + rate);
  }

  void BoxModel::apply_difference(const VectorBlock dst,
                                  const ConstVectorBlock src,
                                  const double *scale,
                                  const bool transpose) const
  {
    basis.apply_in_space(dst, src, scale, difference(transpose));
  }
} // namespace fracdeal::internal
