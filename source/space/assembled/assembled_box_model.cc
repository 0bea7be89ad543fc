#include "space/assembled/assembled_box_model.h"

#include "space/assembled/coefficient_fit.h"

namespace fracdeal::internal
{
  namespace
  {
    /// The symmetric part off the diagonal, with the matrix's own row sums. A flow changes neither
    /// by much, while it can take the sign of single entries.
    CsrMatrix take_out_flow(const AssembledMatrix &matrix)
    {
      const CsrMatrix *const halves[] = {&matrix.entries(false), &matrix.entries(true)};
      const auto visit = [&](const std::size_t row, const auto &emit)
      {
        double lacking = 0;
        for (const CsrMatrix *half : halves)
          half->for_row(row,
                        [&](const Index j, const double value)
                        {
                          emit(j, value / 2);
                          lacking += (half == halves[0] ? value : -value) / 2;
                        });
        if (lacking != 0)
          emit(static_cast<Index>(row), lacking);
      };
      return {matrix.n_rows(), visit};
    }
  } // namespace

  AssembledBoxModel::AssembledBoxModel(ConstantProblem constant,
                                       const AssembledMatrix &stiffness,
                                       const std::optional<CoefficientBounds> &bounds,
                                       const BoxRequest &request)
    : BoxModel(std::move(constant), bounds, request.rate, request.dense_limit)
    , stiffness(stiffness)
  {
  }

  std::unique_ptr<const BoxModel>
  AssembledBoxModel::create(Box box,
                            const AssembledMatrix &stiffness,
                            const AssembledMatrix &mass,
                            const std::optional<CoefficientBounds> &bounds,
                            const BoxRequest &request)
  {
    using Pointer = std::unique_ptr<AssembledBoxModel>;
    if (bounds || box.n_free == 0)
    {
      const CoefficientBounds known = bounds.value_or(CoefficientBounds());
      return Pointer(new AssembledBoxModel(mean_problem(std::move(box), known, request.rate),
                                           stiffness, known, request));
    }

    ConstantProblem guess(std::move(box));
    Extent mass_ratios;
    guess.mass = fit_mass(guess.box, guess.lines, mass.entries(false), mass_ratios);
    std::optional<CsrMatrix> without_flow;
    if (!stiffness.is_symmetric())
      without_flow = take_out_flow(stiffness);
    guess.stiffness =
      fit_stiffness(guess.box, guess.lines, without_flow ? *without_flow : stiffness.entries(false),
                    guess.mass.lumped, request.rate * guess.mass.reaction);
    if (request.diffusion > 0)
      std::fill_n(guess.stiffness.diffusion, guess.box.dim(), request.diffusion);

    Pointer model(new AssembledBoxModel(std::move(guess), stiffness, std::nullopt, request));
    model->mass_ratios = mass_ratios;
    model->without_flow = std::move(without_flow);
    model->find_mismatches(mass);
    return model;
  }

  void AssembledBoxModel::find_mismatches(const AssembledMatrix &mass)
  {
    const Box &box = basis.box;
    if (const auto position =
          find_difference(box, basis.lines, stiffness.entries(false), basis.stiffness))
      stiffness_mismatch =
        "the diffusion, reaction or Robin coefficient varies: see the stiffness matrix near " +
        box.describe(*position);

    // Only sines and cosines diagonalise the consistent and the lumped mass at once.
    std::optional<std::size_t> position =
      find_difference(box, basis.lines, mass.entries(false), basis.mass);
    if (!position && !basis.is_trigonometric() && basis.mass.lumped != basis.stiffness.lumped)
      position = 0;
    if (position)
      mass_mismatch = "it has none near " + box.describe(*position);
  }

  Difference AssembledBoxModel::difference_of(const CsrMatrix &matrix) const
  {
    return {
      basis.box,       basis.lines,          matrix,
      basis.stiffness, stiffness.row_sums(), (basis.diffusion_rate() + rate) * basis.mass.reaction};
  }

  const Difference &AssembledBoxModel::stored_difference(const bool transpose) const
  {
    return differences[transpose ? 1 : 0].get(
      [&] { return difference_of(stiffness.entries(transpose)); });
  }

  PositionProduct AssembledBoxModel::difference(const bool transpose) const
  {
    const Difference &matrix = stored_difference(transpose);
    return {[&matrix](const VectorBlock dst, const ConstVectorBlock src, const Range rows)
            { matrix.multiply(dst, src, rows.begin, rows.end); },
            matrix.margin()};
  }

  CoefficientRatios AssembledBoxModel::ratios() const
  {
    if (bounds)
      return BoxModel::ratios();
    CoefficientRatios result = {{1, 1}, {}, mass_mismatch ? mass_ratios : Extent()};
    if (stiffness_mismatch)
    {
      const Difference &found =
        without_flow ? difference_without_flow.get([&] { return difference_of(*without_flow); })
                     : stored_difference(false);
      result.diffusion = found.ratios;
      result.reaction = found.reaction_ratios;
    }
    return result;
  }

  double AssembledBoxModel::safe_least_ratio() const
  {
    if (bounds)
      return BoxModel::safe_least_ratio();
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
} // namespace fracdeal::internal
