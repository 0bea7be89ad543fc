#include "space/coefficient_bounds.h"

#include "base/require.h"

#include <cmath>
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
    if (has_velocity)
      return "there is a velocity, for which no fast transform is exact";
    const TensorCoefficients means = mean_stiffness(box, rate);
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      if (varies(box, diffusion[d]))
        return describe("diffusion coefficient", diffusion[d]);
      for (const CoefficientRange &face : robin[d])
        if (varies(box, face, means.diffusion[d] / box.axes[d].length()))
          return describe("Robin coefficient", face);
    }
    if (varies(box, reaction, rate * mean_of(mass) + slowest_diffusion(box, means)))
      return describe("reaction coefficient", reaction);
    return std::nullopt;
  }

  std::optional<std::string> CoefficientBounds::variation_in_mass(const Box &box) const
  {
    return varies(box, mass) ? std::optional(describe("weight of the mass", mass)) : std::nullopt;
  }

  CoefficientRatios
  CoefficientBounds::ratios(const Box &box, const double rate, const double diffusion_rate) const
  {
    const TensorCoefficients means = mean_stiffness(box, rate);
    CoefficientRatios result;
    result.mass = ratio_of(mass.means, mean_of(mass));

    // Every mode is damped at this rate at least, whatever the reaction and Robin terms are.
    const double slowest = (diffusion_rate + rate) * mean_of(mass);
    result.reaction = ratio_of(reaction.means, means.reaction, slowest);
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      result.diffusion.add(ratio_of(diffusion[d].means, means.diffusion[d]));
      const double damping = slowest + (reaction.means.is_empty() ? 0 : reaction.means.least);
      const double offset = damping * robin_depth(box.axes[d], means.diffusion[d], damping);
      for (unsigned int side = 0; side < 2; ++side)
        result.reaction.add(ratio_of(robin[d][side].means, means.robin[d][side], offset));
    }
    return result;
  }

  double CoefficientBounds::least_reaction_ratio(const Box &box,
                                                 const double rate,
                                                 const double diffusion_rate) const
  {
    return ratio_of(reaction.values, mean_stiffness(box, rate).reaction,
                    (diffusion_rate + rate) * mean_of(mass))
      .least;
  }
} // namespace fracdeal::internal
