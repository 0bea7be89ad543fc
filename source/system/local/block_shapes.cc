#include "system/local/block_shapes.h"

#include "base/extent.h"
#include "base/norm.h"
#include "base/parallel.h"
#include "kernels/eliminate.h"
#include "kernels/lapack.h"

namespace fracdeal::internal
{
  using kernels::block_steps;

  namespace
  {
    /// The geometric mean of the singular values, and so of the magnitudes of the eigenvalues.
    double mean_magnitude(const BlockShapes::Block &block, const std::size_t n)
    {
      kernels::DenseMatrix matrix(n, n);
      for (std::size_t j = 0; j < n; ++j)
        std::copy_n(block.columns[j].at, n, &matrix(0, j));
      double mean = 1;
      for (const double value : kernels::singular_pairs(matrix))
        mean *= std::pow(value, 1 / static_cast<double>(n));
      return mean;
    }

    /// Appends a block over a number, and the inverse of that.
    void add_shape(BlockShapes &to,
                   const BlockShapes::Block &block,
                   const double divisor,
                   const std::size_t n)
    {
      BlockShapes::Block &shape = to.shapes.emplace_back();
      double rows[block_steps][2 * block_steps] = {};
      for (unsigned int i = 0; i < block_steps; ++i)
      {
        for (unsigned int j = 0; j < block_steps; ++j)
          rows[i][j] = shape.columns[j].at[i] = i < n && divisor > 0
                                                  ? block.columns[j].at[i] / divisor
                                                : i == j ? 1
                                                         : 0;
        rows[i][block_steps + i] = 1;
      }
      kernels::eliminate(rows, block_steps, 2 * block_steps);
      BlockShapes::Block &inverse = to.inverses.emplace_back();
      for (unsigned int i = 0; i < block_steps; ++i)
        for (unsigned int j = 0; j < block_steps; ++j)
          inverse.columns[j].at[i] = rows[i][block_steps + j];
    }
  } // namespace

  BlockShapes::BlockShapes(const LocalHistory &history)
    : history(history)
    , strengths(history.field.memory.n_kinds)
    , tilts(strengths.size())
  {
    const std::size_t n = history.n_rows;
    for_indices(strengths.size(), 2048,
                [&](const std::size_t kind)
                {
                  // The angle to the identity hardly grows near the order 1, where its tangent
                  // does.
                  const Block &block = history.blocks[kind];
                  const double size = strengths[kind] =
                    norm_of(block.columns[0].at, std::size_t{block_steps} * block_steps);
                  double cosine = 0;
                  for (std::size_t i = 0; i < n && size > 0; ++i)
                    cosine += block.columns[i].at[i] / size / std::sqrt(n);
                  tilts[kind] =
                    std::acos(std::clamp(cosine, -1., 1.)) - std::log(std::max(cosine, 0.02)) / 2;
                });
    const Extent all = Extent::of(tilts.data(), tilts.size());
    least_tilt = all.least;
    bins_per_tilt = n_bins / std::max(all.width(), 0.3);

    // Each bin takes the shape of the kind that is nearest to its middle.
    std::vector<double> scales;
    std::size_t last_kind = tilts.size();
    for (std::size_t bin = 0; bin < n_bins && !tilts.empty(); ++bin)
    {
      const double middle = least_tilt + (static_cast<double>(bin) + 0.5) / bins_per_tilt;
      const std::size_t kind =
        std::min_element(tilts.begin(), tilts.end(),
                         [&](const double a, const double b)
                         { return std::abs(a - middle) < std::abs(b - middle); }) -
        tilts.begin();
      if (kind != std::exchange(last_kind, kind))
      {
        const double magnitude = mean_magnitude(history.blocks[kind], n);
        add_shape(*this, history.blocks[kind], magnitude, n);
        scales.push_back(magnitude > 0 ? magnitude / strengths[kind] : 1);
      }
      shape_in_bin[bin] = shapes.size() - 1;
    }
    for (std::size_t kind = 0; kind < tilts.size(); ++kind)
      strengths[kind] *= scales[shape_for(tilts[kind])];
  }
} // namespace fracdeal::internal
