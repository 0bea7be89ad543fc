#include "space/box/box_model.h"

#include "base/require.h"

#include <iomanip>

namespace fracdeal::internal
{
  namespace
  {
    /// Whether a coefficient varies by more than the rounding of an assembled matrix would hide,
    /// beside a term of the size `offset`. That grows with the number of cells.
    bool varies(const Box &box, const CoefficientRange &range, const double offset = 0)
    {
      double n_roundings = 512;
      for (const Axis &axis : box.axes)
        n_roundings += 64 * static_cast<double>(axis.n_cells());
      return range.values.width() > n_roundings * std::numeric_limits<double>::epsilon() *
                                      (offset + range.values.magnitude());
    }

    double mean_of(const CoefficientRange &range, const double offset = 0)
    {
      const Extent &means = range.means;
      if (means.is_empty())
        return 0;
      if (means.width() == 0 || offset + means.least <= 0)
        return means.largest;

      // Beside a large offset, rounding could lead out of the range.
      return std::clamp(geometric_mean(means.least, means.largest, offset), means.least,
                        means.largest);
    }

    /// (offset + the coefficient) / (offset + mean).
    Extent ratio_of(const Extent &range, const double mean, const double offset = 0)
    {
      if (range.is_empty() || offset + mean == 0)
        return {};
      return {(offset + range.least) / (offset + mean), (offset + range.largest) / (offset + mean)};
    }

    std::string describe(const char *name, const CoefficientRange &range)
    {
      const int digits = range.values.width() > 1e-4 * range.values.magnitude() ? 6 : 15;
      return message(std::setprecision(digits), "the ", name, " varies between ",
                     range.values.least, " and ", range.values.largest);
    }

    ConstantProblem mean_problem(Box given, const CoefficientBounds &bounds, const double rate)
    {
      ConstantProblem problem(std::move(given));
      const Box &box = problem.box;
      TensorCoefficients &means = problem.stiffness;
      problem.mass.lumped = means.lumped = bounds.lumped;
      problem.mass.reaction = mean_of(bounds.mass);
      for (std::size_t d = 0; d < box.dim(); ++d)
      {
        means.diffusion[d] = mean_of(bounds.diffusion[d]);
        for (unsigned int side = 0; side < 2; ++side)
          means.robin[d][side] =
            mean_of(bounds.robin[d][side], means.diffusion[d] / box.axes[d].length());
      }
      means.reaction =
        mean_of(bounds.reaction, rate * problem.mass.reaction + slowest_diffusion(box, means));
      return problem;
    }

    /// For messages: a coefficient of K that varies by more than rounding, if there is one.
    std::optional<std::string>
    variation_in(const CoefficientBounds &bounds, const ConstantProblem &means, const double rate)
    {
      if (bounds.has_velocity)
        return "there is a velocity, for which no fast transform is exact";
      const Box &box = means.box;
      for (std::size_t d = 0; d < box.dim(); ++d)
      {
        if (varies(box, bounds.diffusion[d]))
          return describe("diffusion coefficient", bounds.diffusion[d]);
        for (const CoefficientRange &face : bounds.robin[d])
          if (varies(box, face, means.stiffness.diffusion[d] / box.axes[d].length()))
            return describe("Robin coefficient", face);
      }
      if (varies(box, bounds.reaction,
                 rate * means.mass.reaction + slowest_diffusion(box, means.stiffness)))
        return describe("reaction coefficient", bounds.reaction);
      return std::nullopt;
    }
  } // namespace

  double geometric_mean(const double least, const double largest, const double offset)
  {
    return std::sqrt(offset + least) * std::sqrt(offset + largest) - offset;
  }

  double slowest_diffusion(const Box &box, const TensorCoefficients &coefficients)
  {
    double rate = 0;
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      // Each Dirichlet end asks for a quarter of a wave.
      const Axis &axis = box.axes[d];
      const double wave_number =
        1.5708 * (static_cast<int>(axis.fixed[0]) + static_cast<int>(axis.fixed[1])) /
        axis.length();
      rate += coefficients.diffusion[d] * wave_number * wave_number;
    }
    return rate;
  }

  double robin_depth(const Axis &axis, const double diffusion, const double rate)
  {
    return std::min(axis.length(), std::sqrt(std::abs(diffusion) / rate));
  }

  Extent CoefficientRatios::all() const
  {
    Extent result = diffusion;
    result.add(reaction);
    result.add(mass);
    return result.is_empty() ? Extent{1, 1} : result;
  }

  BoxModel::BoxModel(ConstantProblem constant, const BoxRequest &request)
    : basis(std::move(constant), request.dense_limit)
    , rate(request.rate)
  {
  }

  BoxModel::BoxModel(Box box, const CoefficientBounds &bounds, const BoxRequest &request)
    : BoxModel(mean_problem(std::move(box), bounds, request.rate), request)
  {
    if (basis.n_modes() == 0)
      return;
    stiffness_mismatch = variation_in(bounds, basis, rate);
    if (varies(basis.box, bounds.mass))
      mass_mismatch = describe("weight of the mass", bounds.mass);

    // Every mode is damped at this rate at least, whatever the reaction and Robin terms are.
    const double slowest = (basis.diffusion_rate + rate) * basis.mass.reaction;
    const double damping =
      slowest + (bounds.reaction.means.is_empty() ? 0 : bounds.reaction.means.least);
    const TensorCoefficients &means = basis.stiffness;
    known_ratios.mass = ratio_of(bounds.mass.means, basis.mass.reaction);
    known_ratios.reaction = ratio_of(bounds.reaction.means, means.reaction, slowest);
    for (std::size_t d = 0; d < basis.box.dim(); ++d)
    {
      known_ratios.diffusion.add(ratio_of(bounds.diffusion[d].means, means.diffusion[d]));
      const double offset = damping * robin_depth(basis.box.axes[d], means.diffusion[d], damping);
      for (unsigned int side = 0; side < 2; ++side)
        known_ratios.reaction.add(
          ratio_of(bounds.robin[d][side].means, means.robin[d][side], offset));
    }

    // A function that oscillates can be large only at the points where the reaction is least, and
    // be damped no more than they say.
    least_ratio = std::min(known_ratios.all().least,
                           ratio_of(bounds.reaction.values, means.reaction, slowest).least);
  }

  double BoxModel::contrast() const
  {
    const Extent all = ratios().all();
    return all.largest / all.least;
  }

  double BoxModel::relative_rounding() const
  {
    // A variation that was taken for rounding is left out of an exact solve.
    const double left_out = is_exact() ? known_ratios.all().width() : 0;

    // The rounding unit times the condition number. The factor covers the rounding of the entries.
    return left_out + 16 * std::numeric_limits<double>::epsilon() * contrast() *
                        (basis.largest_eigenvalue + rate) / (basis.least_eigenvalue + rate);
  }
} // namespace fracdeal::internal
