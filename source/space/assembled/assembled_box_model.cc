// Compares assembled matrices with those of constant coefficients, between the positions of a box.

#include "space/assembled/assembled_operator.h"
#include "space/assembled/coefficient_fit.h"

#include <numeric>

namespace fracdeal::internal
{
  namespace
  {
    using kernels::lanes;

    /// The diagonals on which a matrix of the box has its entries: the main one, and then the
    /// others in ascending order.
    struct Pattern
    {
      Pattern(const Box &box, const bool only_axes)
      {
        const auto extent = [&](const std::size_t d)
        { return static_cast<std::ptrdiff_t>(std::min(box.axes[0].degree(), box.sizes[d] - 1)); };
        const auto nx = static_cast<std::ptrdiff_t>(box.sizes[0]);
        const auto ny = static_cast<std::ptrdiff_t>(box.sizes[1]);
        for (std::ptrdiff_t k = -extent(2); k <= extent(2); ++k)
          for (std::ptrdiff_t j = -extent(1); j <= extent(1); ++j)
            for (std::ptrdiff_t i = -extent(0); i <= extent(0); ++i)
              if (!only_axes || (i * j == 0 && j * k == 0 && i * k == 0))
                offsets.push_back((k * ny + j) * nx + i);
        std::sort(offsets.begin(), offsets.end());
        offsets.erase(std::unique(offsets.begin(), offsets.end()), offsets.end());
        reach = offsets.back();
        const auto main = std::find(offsets.begin(), offsets.end(), 0);
        std::rotate(offsets.begin(), main, main + 1);
        slots.assign(2 * reach + 1, none);
        for (std::size_t s = 0; s < offsets.size(); ++s)
          slots[offsets[s] + reach] = static_cast<std::uint16_t>(s);
      }

      static constexpr std::uint16_t none = std::numeric_limits<std::uint16_t>::max();
      std::vector<std::ptrdiff_t> offsets;

      /// The diagonal of each offset from -reach to reach.
      std::size_t reach;
      std::vector<std::uint16_t> slots;
    };

    /// One row of the difference after the other.
    class RowDifference
    {
    public:
      RowDifference(const ConstantProblem &problem,
                    const TensorCoefficients &coefficients,
                    const CsrMatrix &matrix,
                    const Pattern &pattern)
        : box(problem.box)
        , matrix(matrix)
        , pattern(pattern)
        , model(problem.box, problem.lines, coefficients)
      {
      }

      void read(const std::size_t row)
      {
        const bool is_known = !values.empty() && rest.empty() && model.repeats(row);
        rest.clear();
        if (is_known)
          values = negated_model;
        else
        {
          values.assign(pattern.offsets.size(), 0.);
          model_sum = 0;
          model.for_row(row,
                        [&](const std::size_t column, const double value)
                        {
                          add(row, column, -value);
                          model_sum += value;
                        });
          negated_model = values;
        }
        matrix.for_row(box.dof_at[row], [&](const Index dof, const double value)
                       { add(row, box.position_of[dof], value); });
        if (!rest.empty())
          merge_columns(rest);
      }

      double diagonal() const { return values[0] - negated_model[0]; }

      /// By the diagonals of the pattern, and the entries outside it.
      std::vector<double> values;
      std::vector<double> negated_model;
      MatrixRow rest;
      double model_sum = 0;

    private:
      void add(const std::size_t row, const std::size_t column, const double value)
      {
        const std::size_t at = column + pattern.reach - row;
        if (at < pattern.slots.size() && pattern.slots[at] != Pattern::none)
          values[pattern.slots[at]] += value;
        else
          rest.emplace_back(column, value);
      }

      const Box &box;
      const CsrMatrix &matrix;
      const Pattern &pattern;
      TensorRows model;
    };

    /// What the rows along one axis have in common.
    struct AxisRows
    {
      AxisRows(const ConstantProblem &problem, const std::size_t d, const double slowest_rate)
        : widths(problem.lines[d].weights)
        , near_wall(widths.size())
      {
        if (d >= problem.box.dim() || problem.box.axes[d].periodic)
          return;
        const Axis &axis = problem.box.axes[d];
        const std::size_t last = widths.size() - 1;
        const double depth = robin_depth(axis, problem.stiffness.diffusion[d], slowest_rate);
        for (unsigned int side = 0; side < 2; ++side)
          if (!axis.fixed[side])
            widths[side * last] = std::max(widths[side * last], depth);
          else
            for (std::size_t i = 0; i < std::min(axis.degree(), last + 1); ++i)
              near_wall[side == 0 ? i : last - i] = 1;
      }

      /// The length that a row stands for. A Robin term acts on all that lies within the reach of
      /// diffusion from its face, so a row on a free face gets that depth.
      std::vector<double> widths;

      /// Whether a row is coupled to a Dirichlet face.
      std::vector<char> near_wall;
    };

    /// The first position whose rows differ by more than rounding, if there is one. `coefficients`
    /// are those of K0 or of M0.
    std::optional<std::size_t> find_difference(const ConstantProblem &problem,
                                               const TensorCoefficients &coefficients,
                                               const CsrMatrix &matrix)
    {
      const Box &box = problem.box;

      // Rounded coordinates change the entries, but leave a row sum of zero as it is. That keeps
      // the test sharp for a reaction, which is small beside the entries of a fine mesh.
      const double arithmetic =
        256 * std::numeric_limits<double>::epsilon() * static_cast<double>(box.axes[0].degree());
      double geometry = arithmetic;
      for (const Axis &axis : box.axes)
        geometry += 8 * axis.rounding();

      const Pattern pattern(box, coefficients.lumped);
      const auto first_in = [&](const std::size_t begin,
                                const std::size_t end) -> std::optional<std::size_t>
      {
        RowDifference difference(problem, coefficients, matrix, pattern);
        for (std::size_t row = begin; row < end; ++row)
        {
          difference.read(row);
          double largest = 0;
          double sum = 0;
          for (const double value : difference.values)
          {
            largest = std::max(largest, std::abs(value));
            sum += value;
          }
          for (const auto &entry : difference.rest)
            largest = std::max(largest, std::abs(entry.second));
          const double size = difference.diagonal();
          if (!(largest <= geometry * size) ||
              (difference.rest.empty() &&
               std::abs(sum) > arithmetic * size + geometry * std::abs(difference.model_sum)))
            return row;
        }
        return std::nullopt;
      };
      for (const std::optional<std::size_t> &row : map_chunks(box.n_free, rows_per_task, first_in))
        if (row)
          return row;
      return std::nullopt;
    }

    /// K - K0, stored by diagonals so that its product needs no indices.
    class Difference
    {
    public:
      /// `row_sums` are those of `matrix`. `slowest_rate` is that at which the smoothest mode
      /// decays by diffusion, Robin faces and the time derivative: a reaction below it does not
      /// matter.
      Difference(const ConstantProblem &problem,
                 const CsrMatrix &matrix,
                 const double *row_sums,
                 const double slowest_rate)
      {
        const Box &box = problem.box;
        const Pattern pattern(box, problem.stiffness.lumped);
        offsets = pattern.offsets;
        values = Array<double>::zeros(round_up(box.n_free, lanes) * offsets.size());

        // At degree 1 the diagonal averages over cells, and would hide thin layers. An edge of
        // finite differences, or the entry across a cell, has a single coefficient.
        const bool linear = box.axes[0].degree() == 1;
        const std::size_t first_telling = !linear                    ? offsets.size()
                                          : problem.stiffness.lumped ? offsets.size() / 2 + 1
                                                                     : offsets.size() - 1;
        const AxisRows along[3] = {
          {problem, 0, slowest_rate}, {problem, 1, slowest_rate}, {problem, 2, slowest_rate}};
        const auto compare = [&](const RowDifference &difference, const std::size_t row,
                                 const std::array<std::size_t, 3> &at, CoefficientRatios &found)
        {
          const std::vector<double> &negated = difference.negated_model;
          found.diffusion.add(difference.diagonal() / -negated[0]);

          // A row's sum holds its reaction and Robin terms, and the diffusion toward a Dirichlet
          // face. At a higher degree that last part has either sign, and tells nothing.
          const bool near_wall = (along[0].near_wall[at[0]] | along[1].near_wall[at[1]] |
                                  along[2].near_wall[at[2]]) != 0;
          const double sum = std::max(row_sums[box.dof_at[row]], 0.);
          const double model_sum = std::max(difference.model_sum, 0.);
          const double floor =
            slowest_rate * along[0].widths[at[0]] * along[1].widths[at[1]] * along[2].widths[at[2]];
          if (linear || !near_wall)
            (near_wall ? found.diffusion : found.reaction).add((sum + floor) / (model_sum + floor));

          // Only entries that are clearly negative tell. A reaction holds the two unknowns together
          // as well, so each side gets its own added.
          for (std::size_t s = first_telling; s < offsets.size(); ++s)
            if (negated[s] > 0.025 * -negated[0])
              found.diffusion.add(std::max(negated[s] - difference.values[s] + sum, 0.) /
                                  (negated[s] + model_sum));
        };

        const auto read_part = [&](const std::size_t begin, const std::size_t end)
        {
          RowDifference difference(problem, problem.stiffness, matrix, pattern);
          std::vector<MatrixEntry> outside;
          CoefficientRatios found;
          std::array<std::size_t, 3> at = {};
          for (std::size_t row = begin; row < end; ++row)
          {
            difference.read(row);
            for (const auto &[column, value] : difference.rest)
              outside.push_back({static_cast<Index>(row), column, value});
            if (row == begin || ++at[0] == box.sizes[0])
              at = box.split(row);
            compare(difference, row, at, found);

            double *entries = values.data() + row / lanes * offsets.size() * lanes + row % lanes;
            entries[0] = std::accumulate(difference.values.begin(), difference.values.end(), 0.);
            for (std::size_t s = 1; s < offsets.size(); ++s)
              entries[s * lanes] = difference.values[s];
          }
          return std::pair(std::move(outside), found);
        };
        for (const auto &[outside, found] : map_chunks(box.n_free, rows_per_task, read_part))
        {
          rest.insert(rest.end(), outside.begin(), outside.end());
          ratios.diffusion.add(found.diffusion);
          ratios.reaction.add(found.reaction);
        }
      }

      /// It refers to this object.
      PositionProduct product() const
      {
        const auto multiply =
          [this](const VectorBlock dst, const ConstVectorBlock src, const Range rows)
        {
          const kernels::StencilLine line = {
            {values.data(), offsets.size()}, {}, 0, offsets.data(), 0, 1};
          kernels::simd().stencil_line(line, dst.data + rows.begin, dst.stride, src.data,
                                       src.stride, src.count, rows.begin, rows.end);
          const auto first = first_from_row(rest, rows.begin);
          for (std::size_t k = 0; k < src.count; ++k)
            for (auto entry = first; entry != rest.end() && entry->row < rows.end; ++entry)
              dst[k][entry->row] += entry->value * src[k][entry->column];
        };
        return {multiply, round_up(offsets.back() + lanes, lanes)};
      }

      /// The user's entries over the model's, which mostly show the diffusion, and likewise the
      /// sums of the rows away from Dirichlet faces, which show the reaction and Robin terms.
      CoefficientRatios ratios;

    private:
      /// All rows form one kernels::StencilLine.
      std::vector<std::ptrdiff_t> offsets;
      Array<double> values;

      /// Entries on other diagonals, such as those that wrap around a periodic direction.
      std::vector<MatrixEntry> rest;
    };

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
                (basis.diffusion_rate + rate) * basis.mass.reaction};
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
        if (!position && !basis.is_trigonometric && basis.mass.lumped != basis.stiffness.lumped)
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
        return std::min(least, (basis.diffusion_rate + rate) / (basis.least_eigenvalue + rate));
      }

    private:
      Extent mass_ratios;

      /// What the guesses are read from in place of a stiffness that is not symmetric.
      std::optional<CsrMatrix> without_flow;
      Lazy<CoefficientRatios> ratios_without_flow;
    };
  } // namespace

  std::unique_ptr<const BoxModel> AssembledOperator::on_box(const BoxRequest &request,
                                                            const Communicator &ranks) const
  {
    Box found = box(request.grid, ranks);
    const auto make = [&]() -> std::unique_ptr<const BoxModel>
    {
      if (bounds || found.n_free == 0)
        return std::make_unique<AssembledModel>(k, std::move(found),
                                                bounds.value_or(CoefficientBounds()), request);
      std::optional<CsrMatrix> without_flow;
      if (!k.is_symmetric())
        without_flow = take_out_flow(k);
      FittedProblem fit =
        fit_coefficients(std::move(found), without_flow ? *without_flow : k.entries(false),
                         m.entries(false), request.rate);
      if (request.diffusion > 0)
        std::fill_n(fit.constant.stiffness.diffusion, fit.constant.box.dim(), request.diffusion);
      return std::make_unique<FittedModel>(std::move(fit), k, m, std::move(without_flow), request);
    };
    std::unique_ptr<const BoxModel> model;
    ranks.run_and_share_errors([&] { model = make(); });
    return model;
  }
} // namespace fracdeal::internal
