#include "space/assembled/assembled_operator.h"
#include "space/assembled/coefficient_fit.h"
#include "space/assembled/difference.h"

namespace fracdeal::internal
{
  namespace
  {
    /// The symmetric part off the diagonal, with the matrix's own row sums. A flow changes neither
    /// by much, while it can take the sign of single entries.
    CsrMatrix take_out_flow(const AssembledMatrix &matrix)
    {
      const CsrMatrix *const halves[] = {&matrix.entries(false), &matrix.entries(true)};
      const auto append = [&](const std::size_t row, MatrixRow &entries)
      {
        double lacking = 0;
        for (const CsrMatrix *half : halves)
          half->for_row(row,
                        [&](const Index j, const double value)
                        {
                          entries.emplace_back(j, value / 2);
                          lacking += (half == halves[0] ? value : -value) / 2;
                        });
        entries.emplace_back(row, lacking);
      };
      return {matrix.n_rows(), append};
    }

    class AssembledModel : public BoxModel
    {
    public:
      /// `arguments` are those of BoxModel.
      template <typename... Arguments>
      explicit AssembledModel(const AssembledMatrix &stiffness, Arguments &&...arguments)
        : BoxModel(std::forward<Arguments>(arguments)...)
        , stiffness(stiffness)
      {
      }

    protected:
      Difference difference_of(const CsrMatrix &matrix) const
      {
        return {basis, matrix, stiffness.row_sums(),
                (basis.diffusion_rate() + rate) * basis.mass.reaction};
      }

      const Difference &stored_difference(const bool transpose) const
      {
        return differences[transpose ? 1 : 0].get(
          [&] { return difference_of(stiffness.entries(transpose)); });
      }

    private:
      PositionProduct difference(const bool transpose) const override
      {
        return stored_difference(transpose).product();
      }

      const AssembledMatrix &stiffness;
      Lazy<Difference> differences[2];
    };

    /// For matrices that come without bounds on their coefficients. K0 and M0 are fitted to a
    /// sample of the rows, and then every row is compared with them.
    class FittedModel : public AssembledModel
    {
    public:
      FittedModel(FittedProblem fit,
                  const AssembledMatrix &stiffness,
                  const AssembledMatrix &mass,
                  std::optional<CsrMatrix> without_flow,
                  const BoxRequest &request)
        : AssembledModel(stiffness, std::move(fit.constant), request)
        , mass_ratios(fit.mass_ratios)
        , without_flow(std::move(without_flow))
      {
        if (const auto position = find_difference(basis, basis.stiffness, stiffness.entries(false)))
          stiffness_mismatch =
            "the diffusion, reaction or Robin coefficient varies: see the stiffness matrix near " +
            basis.box.describe(*position);

        // Only sines and cosines diagonalise the consistent and the lumped mass at once.
        std::optional<std::size_t> position =
          find_difference(basis, basis.mass, mass.entries(false));
        if (!position && !basis.is_trigonometric() && basis.mass.lumped != basis.stiffness.lumped)
          position = 0;
        if (position)
          mass_mismatch = "it has none near " + basis.box.describe(*position);
      }

      CoefficientRatios ratios() const override
      {
        CoefficientRatios result = {{1, 1}, {}, {}};
        if (stiffness_mismatch)
          result = without_flow
                     ? ratios_without_flow.get([&] { return difference_of(*without_flow).ratios; })
                     : stored_difference(false).ratios;
        result.mass = mass_mismatch ? mass_ratios : Extent();
        return result;
      }

      double safe_least_ratio() const override
      {
        const double least = ratios().all().least;
        if (!stiffness_mismatch || basis.stiffness.lumped)
          return least;

        // A reaction that jumps inside the cells can spare a function that oscillates around its
        // quadrature points, though every entry shows it. So one that varies much counts as if it
        // vanished somewhere.
        const Extent reaction = ratios().reaction;
        if ((reaction.largest > 0 ? reaction.largest / reaction.least : contrast()) <= 2)
          return least;
        return std::min(least, (basis.diffusion_rate() + rate) / (basis.least_eigenvalue + rate));
      }

    private:
      Extent mass_ratios;

      /// What the guesses are read from in place of a stiffness that is not symmetric.
      std::optional<CsrMatrix> without_flow;
      Lazy<CoefficientRatios> ratios_without_flow;
    };
  } // namespace

  std::unique_ptr<const BoxModel>
  assembled_box_model(Box box,
                      const AssembledMatrix &stiffness,
                      const AssembledMatrix &mass,
                      const std::optional<CoefficientBounds> &bounds,
                      const BoxRequest &request)
  {
    if (bounds || box.n_free == 0)
      return std::make_unique<AssembledModel>(stiffness, std::move(box),
                                              bounds.value_or(CoefficientBounds()), request);
    std::optional<CsrMatrix> without_flow;
    if (!stiffness.is_symmetric())
      without_flow = take_out_flow(stiffness);
    FittedProblem fit =
      fit_coefficients(std::move(box), without_flow ? *without_flow : stiffness.entries(false),
                       mass.entries(false), request.rate);
    if (request.diffusion > 0)
      std::fill_n(fit.constant.stiffness.diffusion, fit.constant.box.dim(), request.diffusion);
    return std::make_unique<FittedModel>(std::move(fit), stiffness, mass, std::move(without_flow),
                                         request);
  }
} // namespace fracdeal::internal
