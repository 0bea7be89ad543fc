#include "solvers/multigrid/pipeline.h"

#include "base/stopwatch.h"
#include "kernels/simd_kernels.h"

#include <cmath>
#include <numeric>

namespace fracdeal::internal::multigrid
{
  Pipeline::Pipeline(const NodeGrid &grid)
    : is_large(grid.n_nodes() >= 900)
  {
    for (std::size_t d = 0; d < 3; ++d)
      across = grid.sizes[d] > 1 ? d : across;
    is_ring = grid.periodic[across];
    is_odd_ring = grid.has_odd_period(across);

    const std::size_t least_nodes = across == 0 ? 128 : 32;
    const auto thickness =
      static_cast<std::ptrdiff_t>(divide_up(least_nodes * grid.sizes[across], grid.n_nodes()));
    for (Slice slice = {0, {}, grid.sizes}; slice.begin[across] < grid.sizes[across];
         ++slice.number)
    {
      slice.end[across] = std::min(slice.begin[across] + thickness, grid.sizes[across]);
      slices.push_back(slice);
      slice.begin[across] = slice.end[across];
    }
  }

  void Pipeline::run_trapezoid(const Stage *stages,
                               const std::ptrdiff_t n_stages,
                               const std::ptrdiff_t begin,
                               const std::ptrdiff_t end,
                               const std::ptrdiff_t slope) const
  {
    const auto n = static_cast<std::ptrdiff_t>(slices.size());
    const Underflow underflow(Underflow::to_zero);
    for (std::ptrdiff_t front = begin; front < end + (1 - slope) * (n_stages - 1); ++front)
      for (std::ptrdiff_t s = 0; s < n_stages; ++s)
        if (const std::ptrdiff_t slice = front - s;
            slice >= begin + slope * s && slice < end - slope * s)
          stages[s](slices[slice < 0 ? slice + n : slice]);
  }

  std::vector<std::ptrdiff_t> Pipeline::cut_slabs(const std::ptrdiff_t least) const
  {
    const auto n = static_cast<std::ptrdiff_t>(slices.size());
    const auto n_slabs = static_cast<std::ptrdiff_t>(shares.size());
    std::vector<std::ptrdiff_t> starts = {0};
    double before = 0;
    for (std::ptrdiff_t slab = 1; slab < n_slabs; ++slab)
    {
      before += shares[slab - 1];
      starts.push_back(std::clamp<std::ptrdiff_t>(std::lround(before * static_cast<double>(n)),
                                                  starts.back() + least,
                                                  n - (n_slabs - slab) * least));
    }
    starts.push_back(n);
    return starts;
  }

  void Pipeline::run(const std::vector<Stage> &stages) const
  {
    const auto n = static_cast<std::ptrdiff_t>(slices.size());
    const auto n_stages = static_cast<std::ptrdiff_t>(stages.size());
    const std::ptrdiff_t n_slabs = is_large ? std::clamp<std::ptrdiff_t>(n / 2, 1, n_threads()) : 1;
    if (n == 1 || (n_slabs == 1 && !is_ring))
      return run_trapezoid(stages.data(), n_stages, 0, n, 0);

    // Each thread takes a slab of slices, in which every stage keeps one slice further from the
    // ends. Then each fills the gap between two slabs. A gap also keeps the ends of an odd ring in
    // one thread, which have the same colour. Thin slabs have room for fewer stages at once.
    const std::ptrdiff_t margin = is_odd_ring ? 1 : 0;
    const std::ptrdiff_t depth = std::max<std::ptrdiff_t>(n / n_slabs / 2, 1);
    if (static_cast<std::ptrdiff_t>(shares.size()) != n_slabs)
      shares.assign(n_slabs, 1 / static_cast<double>(n_slabs));
    std::vector<double> speeds(n_slabs);
    for (std::ptrdiff_t first = 0; first < n_stages; first += depth)
    {
      const std::ptrdiff_t count = std::min(depth, n_stages - first);
      const std::vector<std::ptrdiff_t> starts = cut_slabs(2 * count);
      for_chunks(n_slabs, 1,
                 [&](const std::size_t slab, std::size_t)
                 {
                   const Stopwatch watch;
                   run_trapezoid(&stages[first], count, starts[slab] + margin,
                                 starts[slab + 1] - margin, 1);
                   speeds[slab] = static_cast<double>(starts[slab + 1] - starts[slab] - count + 1) /
                                  (watch.seconds() + 1e-9);
                 });
      const double total = std::accumulate(speeds.begin(), speeds.end(), 0.);
      for (std::size_t slab = 0; slab < shares.size(); ++slab)
        shares[slab] += 0.2 * (speeds[slab] / total - shares[slab]);
      if (count + margin > 1)
        for_chunks(n_slabs, 1,
                   [&](const std::size_t slab, std::size_t) {
                     run_trapezoid(&stages[first], count, starts[slab] - margin,
                                   starts[slab] + margin, -1);
                   });
    }
  }

  void Pass::run(const kernels::NodeSums &sums, const Pipeline::Slice &slice) const
  {
    const Lines &own = lines[slice.number];
    const auto sum = kernels::simd().nodes.sum;
    if (written == nullptr || written->periodic == std::array<bool, 3>())
      return sum(sums, own.data(), own.size());
    for (const kernels::NodeLine &line : own)
    {
      sum(sums, &line, 1);
      const std::ptrdiff_t number = line.dst / written->pitch(0);
      const Triple first = {slice.begin[0], number % written->pitch(1) - written->ghosts[1],
                            number / written->pitch(1) - written->ghosts[2]};
      written->copy_to_ghosts(sums.dst, first, slice.length());
    }
  }
} // namespace fracdeal::internal::multigrid
