#include "space/coefficient_bounds.h"

#include "base/require.h"

#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    /// Whether a coefficient varies by more than the rounding of its formula, beside a term of the
    /// size `offset`.
    bool varies(const Extent &range, const double offset = 0)
    {
      return range.width() >
             64 * std::numeric_limits<double>::epsilon() * (offset + range.magnitude());
    }

    double mean_of(const Extent &range, const double offset = 0)
    {
      if (range.is_empty())
        return 0;
      if (!varies(range, offset) || offset + range.least <= 0)
        return range.largest;
      return geometric_mean(range.least, range.largest, offset);
    }

    /// (offset + the coefficient) / (offset + mean).
    Extent ratio_of(const Extent &range, const double mean, const double offset = 0)
    {
      if (range.is_empty() || offset + mean == 0)
        return {};
      return {(offset + range.least) / (offset + mean), (offset + range.largest) / (offset + mean)};
    }

    std::string describe(const char *name, const Extent &range)
    {
      return message("the ", name, " varies between ", range.least, " and ", range.largest);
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

  TensorCoefficients CoefficientBounds::mean_mass() const
  {
    TensorCoefficients result;
    result.lumped = lumped;
    result.reaction = mean_of(mass);
    return result;
  }

  TensorCoefficients CoefficientBounds::mean_stiffness(const Box &box, const double rate) const
  {
    TensorCoefficients result;
    result.lumped = lumped;
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      result.diffusion[d] = mean_of(diffusion[d]);
      for (unsigned int side = 0; side < 2; ++side)
        result.robin[d][side] = mean_of(robin[d][side], result.diffusion[d] / box.axes[d].length());
    }
    result.reaction = mean_of(reaction, rate * mean_of(mass) + slowest_diffusion(box, result));
    return result;
  }

  std::optional<std::string> CoefficientBounds::variation_in_stiffness(const Box &box,
                                                                       const double rate) const
  {
    const TensorCoefficients means = mean_stiffness(box, rate);
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      if (varies(diffusion[d]))
        return describe("diffusion coefficient", diffusion[d]);
      for (const Extent &face : robin[d])
        if (varies(face, means.diffusion[d] / box.axes[d].length()))
          return describe("Robin coefficient", face);
    }
    if (varies(reaction, rate * mean_of(mass) + slowest_diffusion(box, means)))
      return describe("reaction coefficient", reaction);
    return std::nullopt;
  }

  std::optional<std::string> CoefficientBounds::variation_in_mass() const
  {
    return varies(mass) ? std::optional(describe("weight of the mass", mass)) : std::nullopt;
  }

  CoefficientRatios
  CoefficientBounds::ratios(const Box &box, const double rate, const double diffusion_rate) const
  {
    const TensorCoefficients means = mean_stiffness(box, rate);
    CoefficientRatios result;
    result.mass = ratio_of(mass, mean_of(mass));

    // Every mode is damped at this rate at least, whatever the reaction and Robin terms are.
    const double slowest = (diffusion_rate + rate) * mean_of(mass);
    result.reaction = ratio_of(reaction, means.reaction, slowest);
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      result.diffusion.add(ratio_of(diffusion[d], means.diffusion[d]));
      const double damping = slowest + (reaction.is_empty() ? 0 : reaction.least);
      const double offset = damping * robin_depth(box.axes[d], means.diffusion[d], damping);
      for (unsigned int side = 0; side < 2; ++side)
        result.reaction.add(ratio_of(robin[d][side], means.robin[d][side], offset));
    }
    return result;
  }
} // namespace fracdeal::internal
