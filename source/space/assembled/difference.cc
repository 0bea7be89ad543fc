#include "space/assembled/difference.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>

namespace fracdeal::internal
{
  namespace
  {
    using kernels::lanes;

    /// The diagonals on which a matrix of the box has its entries.
    class Pattern
    {
    public:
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
        slots.assign(2 * reach + 1, none);
        for (std::size_t s = 0; s < offsets.size(); ++s)
          slots[offsets[s] + reach] = static_cast<std::uint16_t>(s);
      }

      static constexpr std::uint16_t none = std::numeric_limits<std::uint16_t>::max();

      std::size_t slot(const std::size_t row, const std::size_t column) const
      {
        const std::size_t at = column + reach - row;
        return at < slots.size() ? slots[at] : none;
      }

      std::vector<std::ptrdiff_t> offsets;
      std::size_t reach;

    private:
      std::vector<std::uint16_t> slots;
    };

    /// One row of the difference at a time.
    class RowDifference
    {
    public:
      RowDifference(const Box &box,
                    const BoxLines &lines,
                    const CsrMatrix &matrix,
                    const TensorCoefficients &coefficients,
                    const Pattern &pattern)
        : values(pattern.offsets.size())
        , box(box)
        , matrix(matrix)
        , pattern(pattern)
        , model(box, lines, coefficients)
      {
      }

      void read(const std::size_t row)
      {
        if (row != next_row || !model.repeats(row))
          read_model(row);
        else
          for (std::size_t s = 0; s < values.size(); ++s)
            values[s] = negated_model[s];
        matrix.for_row(box.dof_at[row], [&](const Index dof, const double value)
                       { add(row, box.position_of[dof], value); });
        diagonal = values[values.size() / 2] + model_diagonal;
        next_row = rest.empty() ? row + 1 : 0;
      }

      /// The user's entry on a diagonal over the model's, if that is clearly negative. A reaction
      /// holds the two unknowns together as well, so each side gets its own added.
      std::optional<double> coupling_ratio(const std::size_t slot,
                                           const double reaction,
                                           const double model_reaction) const
      {
        if (!(negated_model[slot] > 0.025 * model_diagonal))
          return std::nullopt;
        return std::max(negated_model[slot] - values[slot] + reaction, 0.) /
               (negated_model[slot] + model_reaction);
      }

      std::vector<double> values;
      std::vector<MatrixEntry> rest;
      double diagonal = 0;
      double model_diagonal = 0;
      double model_sum = 0;

    private:
      void read_model(const std::size_t row)
      {
        std::fill(values.begin(), values.end(), 0.);
        rest.clear();
        model_sum = 0;
        model.for_row(row,
                      [&](const std::size_t column, const double value)
                      {
                        add(row, column, -value);
                        model_sum += value;
                      });
        model_diagonal = -values[values.size() / 2];
        negated_model = values;
      }

      void add(const std::size_t row, const std::size_t column, const double value)
      {
        const std::size_t slot = pattern.slot(row, column);
        if (slot != Pattern::none)
          values[slot] += value;
        else
          add_elsewhere({static_cast<Index>(row), static_cast<Index>(column), value});
      }

      void add_elsewhere(const MatrixEntry &added)
      {
        for (MatrixEntry &entry : rest)
          if (entry.column == added.column)
          {
            entry.value += added.value;
            return;
          }
        rest.push_back(added);
      }

      const Box &box;
      const CsrMatrix &matrix;
      const Pattern &pattern;
      TensorRows model;
      std::vector<double> negated_model;

      /// The row that may use `negated_model` again.
      std::size_t next_row = 0;
    };

    /// What the rows along one axis have in common.
    struct AxisRows
    {
      AxisRows(const Box &box,
               const BoxLines &lines,
               const TensorCoefficients &coefficients,
               const std::size_t d,
               const double slowest_rate)
        : widths(lines[d].weights)
        , near_wall(widths.size())
      {
        if (d >= box.dim() || box.axes[d].periodic)
          return;
        const Axis &axis = box.axes[d];
        const std::size_t last = widths.size() - 1;
        const double depth = robin_depth(axis, coefficients.diffusion[d], slowest_rate);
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
  } // namespace

  std::optional<std::size_t> find_difference(const Box &box,
                                             const BoxLines &lines,
                                             const CsrMatrix &matrix,
                                             const TensorCoefficients &coefficients)
  {
    // Rounded coordinates change the entries, but leave a row sum of zero as it is. That keeps
    // the test sharp for a reaction, which is small beside the entries of a fine mesh.
    const double arithmetic =
      256 * std::numeric_limits<double>::epsilon() * static_cast<double>(box.axes[0].degree());
    double geometry = arithmetic;
    for (const Axis &axis : box.axes)
      geometry += 8 * axis.rounding();

    const Pattern pattern(box, coefficients.lumped);
    std::atomic<std::size_t> first{box.n_free};
    for_chunks(
      box.n_free, rows_per_task,
      [&](const std::size_t begin, const std::size_t end)
      {
        RowDifference difference(box, lines, matrix, coefficients, pattern);
        for (std::size_t row = begin; row < std::min(end, first.load(std::memory_order_relaxed));
             ++row)
        {
          difference.read(row);
          for (const MatrixEntry &entry : difference.rest)
            difference.values[0] += std::copysign(entry.value, difference.values[0]);
          double largest = 0;
          double sum = 0;
          for (const double value : difference.values)
          {
            largest = std::max(largest, std::abs(value));
            sum += value;
          }
          const double size = difference.diagonal;
          if (largest <= geometry * size &&
              (!difference.rest.empty() ||
               std::abs(sum) <= arithmetic * size + geometry * std::abs(difference.model_sum)))
            continue;
          for (std::size_t known = first; row < known && !first.compare_exchange_weak(known, row);)
            ;
        }
      });
    return first < box.n_free ? std::optional<std::size_t>(first) : std::nullopt;
  }

  Difference::Difference(const Box &box,
                         const BoxLines &lines,
                         const CsrMatrix &matrix,
                         const TensorCoefficients &coefficients,
                         const double *row_sums,
                         const double slowest_rate)
    : n_rows(box.n_free)
  {
    const Pattern pattern(box, coefficients.lumped);
    offsets = pattern.offsets;
    reach = round_up(pattern.reach + lanes, lanes);
    const std::size_t n_padded = round_up(n_rows, lanes);
    values = Array<double>(n_padded * offsets.size());

    // At degree 1 the diagonal averages over cells, and would hide thin layers. An edge of finite
    // differences, or the entry across a cell, has a single coefficient.
    const bool linear = box.axes[0].degree() == 1;
    const std::size_t first_telling = !linear               ? offsets.size()
                                      : coefficients.lumped ? offsets.size() / 2 + 1
                                                            : offsets.size() - 1;
    const AxisRows along[3] = {{box, lines, coefficients, 0, slowest_rate},
                               {box, lines, coefficients, 1, slowest_rate},
                               {box, lines, coefficients, 2, slowest_rate}};
    struct Part
    {
      std::vector<MatrixEntry> rest;
      Extent ratios;
      Extent reaction_ratios;
    };
    const auto compare = [&](const RowDifference &difference, const std::size_t row,
                             const std::array<std::size_t, 3> &at, Part &part)
    {
      Extent &found = part.ratios;
      found.add(difference.diagonal / difference.model_diagonal);

      // A row's sum holds its reaction and Robin terms, and the diffusion toward a Dirichlet face.
      // At a higher degree that last part has either sign, and tells nothing.
      const bool near_wall =
        (along[0].near_wall[at[0]] | along[1].near_wall[at[1]] | along[2].near_wall[at[2]]) != 0;
      const double sum = std::max(row_sums[box.dof_at[row]], 0.);
      const double model_sum = std::max(difference.model_sum, 0.);
      const double floor =
        slowest_rate * along[0].widths[at[0]] * along[1].widths[at[1]] * along[2].widths[at[2]];
      if (linear || !near_wall)
        (near_wall ? found : part.reaction_ratios).add((sum + floor) / (model_sum + floor));
      for (std::size_t s = first_telling; s < offsets.size(); ++s)
        if (const std::optional<double> ratio = difference.coupling_ratio(s, sum, model_sum))
          found.add(*ratio);
    };

    std::vector<Part> parts(divide_up(n_padded, rows_per_task));
    for_chunks(
      n_padded, rows_per_task,
      [&](const std::size_t begin, const std::size_t end)
      {
        RowDifference difference(box, lines, matrix, coefficients, pattern);
        Part part;
        std::array<std::size_t, 3> at = {};
        for (std::size_t row = begin; row < end; ++row)
        {
          if (row < n_rows)
          {
            difference.read(row);
            part.rest.insert(part.rest.end(), difference.rest.begin(), difference.rest.end());
            if (row == begin || ++at[0] == box.sizes[0])
              at = box.split(row);
            compare(difference, row, at, part);
          }
          double *entries = values.data() + row / lanes * offsets.size() * lanes + row % lanes;
          for (std::size_t s = 0; s < offsets.size(); ++s)
            entries[s * lanes] = difference.values[s];
        }
        parts[begin / rows_per_task] = std::move(part);
      });

    for (const Part &part : parts)
    {
      rest.insert(rest.end(), part.rest.begin(), part.rest.end());
      ratios.add(part.ratios);
      reaction_ratios.add(part.reaction_ratios);
    }
  }

  void Difference::multiply(const VectorBlock dst,
                            const ConstVectorBlock src,
                            const std::size_t begin,
                            const std::size_t end) const
  {
    const kernels::Diagonals matrix = {values.data(), offsets.data(),
                                       static_cast<unsigned int>(offsets.size())};
    for (std::size_t k = 0; k < src.count; k += kernels::stencil_batch)
      kernels::simd().stencil(
        matrix, dst[k], dst.stride, src[k], src.stride,
        static_cast<unsigned int>(std::min<std::size_t>(kernels::stencil_batch, src.count - k)),
        begin, end);
    const auto first = first_from_row(rest, begin);
    for (std::size_t k = 0; k < src.count; ++k)
      for (auto entry = first; entry != rest.end() && entry->row < end; ++entry)
        dst[k][entry->row] += entry->value * src[k][entry->column];
  }
} // namespace fracdeal::internal
