#include "solvers/multigrid/level.h"

#include "kernels/simd_kernels.h"

#include <bitset>

namespace fracdeal::internal::multigrid
{
  using Slice = Pipeline::Slice;
  using Strides = kernels::NodeSums::Strides;

  namespace
  {
    /// Those in which a grid has more than one node, as bits.
    unsigned int long_directions(const NodeGrid &grid)
    {
      return directions_of({grid.sizes[0] - 1, grid.sizes[1] - 1, grid.sizes[2] - 1});
    }

    template <typename Keep>
    std::vector<unsigned int> only(const std::vector<unsigned int> &all, const Keep &keep)
    {
      std::vector<unsigned int> kept;
      std::copy_if(all.begin(), all.end(), std::back_inserter(kept), keep);
      return kept;
    }
  } // namespace

  Level::Level(const GridMatrix &k,
               const GridMatrix &m,
               const Coarsening *coarsening,
               const double unit,
               const double rate)
    : grid(k.grid)
    , pipeline(grid)
    , x(grid.make_array<FloatSteps>())
    , b(grid.make_array<FloatSteps>())
    , has_two_colours(std::max(k.shape, m.shape) != GridMatrix::Shape::all &&
                      !grid.has_odd_period(0) && !grid.has_odd_period(1) && !grid.has_odd_period(2))
    , mass_factor(-rate / unit)
    , solver(k, m, unit, rate)
  {
    for (Parity parity = 0; parity < 8; ++parity)
      if ((parity & ~long_directions(grid)) == 0)
        parities.push_back(parity);
    set_entries(stiffness, k, -1 / unit);
    if (coarsening != nullptr)
      set_transfers(*coarsening);
  }

  unsigned int Level::colour_of(const Parity parity) const
  {
    return has_two_colours ? std::bitset<3>(parity).count() % 2 : parity;
  }

  void Level::set_entries(Entries &entries, const GridMatrix &matrix, const double factor) const
  {
    entries.values = matrix.rounded(factor);
    entries.n_rows = matrix.n_rows;
    for (const Parity parity : parities)
      for (std::size_t n = 0; n < matrix.steps.size(); ++n)
      {
        const Parity other = parity ^ directions_of(step_with(matrix.steps[n]));
        for (const Which which : {colour_of(other) < colour_of(parity) ? earlier : later, all})
          entries.neighbours[parity][which].push_back(matrix.neighbours[n]);
      }
  }

  void Level::set_transfers(const Coarsening &coarsening)
  {
    const NodeGrid &coarse = coarsening.coarse;
    coarsened = directions_of({coarsening.along[0], coarsening.along[1], coarsening.along[2]});
    n_weight_rows = static_cast<std::ptrdiff_t>(coarsening.steps.size());
    weights = Array<float>(coarsening.weights.size());
    std::copy_n(coarsening.weights.data(), weights.size(), weights.data());

    for (std::ptrdiff_t row = 0; row < n_weight_rows; ++row)
    {
      // A node of the last colour has no residual.
      const Triple step = step_with(coarsening.steps[row]);
      const Parity parity = directions_of(step);
      if (coarsened != long_directions(grid) || !stiffness.neighbours[parity][later].empty() ||
          parity == 0)
        to_restrict.push_back({grid.offset(step), row * coarse.pitch(0)});

      // A fine node counts from the kept node before it. A step back comes from the one after it.
      const Triple from = {step[0] < 0 ? 1 : 0, step[1] < 0 ? 1 : 0, step[2] < 0 ? 1 : 0};
      to_interpolate[parity].push_back(
        {coarse.offset(from), coarse.offset(from, n_weight_rows) + row * coarse.pitch(0)});
    }
  }

  void Level::set_time(const kernels::StepMatrix<double> &given, const GridMatrix *m)
  {
    solver.set_time(given);
    for (unsigned int j = 0; j < kernels::block_steps; ++j)
      std::copy_n(given.columns[j].at, kernels::block_steps, time.columns[j].at);
    if (m != nullptr && !m->steps.empty() && !solver.inverses.empty() && mass.values.size() == 0)
      set_entries(mass, *m, mass_factor);
  }

  template <typename F>
  void Level::for_halves(const Slice &slice, const std::vector<Parity> &wanted, const F &f) const
  {
    const auto &[along_x, along_y, along_z] = slice.nodes;
    for (std::size_t z = along_z.begin; z < along_z.end; ++z)
      for (std::size_t y = along_y.begin; y < along_y.end; ++y)
      {
        const std::size_t of_line =
          (y + grid.first_coarse[1]) % 2 + (z + grid.first_coarse[2]) % 2 * 2;
        for (const Parity parity : wanted)
          if (const std::size_t first =
                along_x.begin + (along_x.begin + grid.first_coarse[0] + parity) % 2;
              parity / 2 == of_line && first < along_x.end)
            f(parity, as_triple({first, y, z}), (along_x.end - first + 1) / 2);
      }
  }

  kernels::NodeSums
  Level::sums_at(const Parity parity, const Triple &first, const std::size_t n, const Which which)
  {
    const auto weights_of = [&](const Entries &entries) -> kernels::LineWeights<float>
    {
      const std::vector<kernels::Neighbour> &list = entries.neighbours[parity][which];
      return {&entries.values[grid.index(first, entries.n_rows)], list.data(), list.size()};
    };
    const bool has_mass = mass.values.size() > 0 && !solver.inverses.empty();
    FloatSteps *own = &x[grid.index(first)];
    return {Strides::two_two_two,
            n,
            own,
            nullptr,
            own,
            weights_of(stiffness),
            has_mass ? weights_of(mass) : kernels::LineWeights<float>{},
            nullptr,
            nullptr,
            &time,
            solver.inverses.data()};
  }

  void Level::add_relaxation(std::vector<Pipeline::Stage> &stages,
                             const Which which,
                             const bool backward)
  {
    // A stage has the nodes that do not depend on each other across slices: one of two colours, or
    // one parity across the slices. It takes the lines of one parity together.
    std::vector<std::vector<Parity>> sweeps[2];
    std::vector<Parity> order = parities;
    if (backward)
      std::reverse(order.begin(), order.end());
    for (const Parity parity : order)
    {
      auto &own = sweeps[has_two_colours ? colour_of(parity) : parity >> pipeline.across];
      if (own.empty() || (!has_two_colours && own.back().back() / 2 != parity / 2))
        own.emplace_back();
      own.back().push_back(parity);
    }

    for (const bool second : {backward, !backward})
      stages.emplace_back(
        [this, which, own = sweeps[second ? 1 : 0]](const Slice &slice)
        {
          for (const std::vector<Parity> &sweep : own)
            for_halves(slice, sweep,
                       [&](const Parity parity, const Triple &first, const std::size_t n)
                       {
                         kernels::NodeSums line = sums_at(parity, first, n, which);
                         const std::ptrdiff_t at = grid.index(first);
                         line.start = &b[at];
                         line.scale = &solver.scale[at];
                         line.kinds = solver.inverses.empty() ? nullptr : &solver.kinds[at];
                         kernels::simd().nodes.sum(line);
                         grid.copy_to_ghosts(x.data(), slice.nodes[0], first[1], first[2]);
                       });
        });
  }

  Pipeline::Stage Level::residual_stage(FloatSteps *residual)
  {
    const unsigned int last = has_two_colours ? 1 : parities.back();
    return [this, residual,
            wanted = only(parities, [&](const Parity p) { return colour_of(p) != last; })](
             const Slice &slice)
    {
      for_halves(slice, wanted,
                 [&](const Parity parity, const Triple &first, const std::size_t n)
                 {
                   kernels::NodeSums line = sums_at(parity, first, n, later);
                   line.dst = residual + grid.index(first);
                   kernels::simd().nodes.sum(line);
                   grid.copy_to_ghosts(residual, slice.nodes[0], first[1], first[2]);
                 });
    };
  }

  Pipeline::Stage Level::restriction_stage(const FloatSteps *residual, Level &coarser) const
  {
    return [this, residual, &coarser](const Slice &slice)
    {
      // The kept nodes of the slice: their coarse indices, and the factor and shift to fine ones.
      Triple begin = {}, end = {}, factor = {}, shift = {};
      for (std::size_t d = 0; d < 3; ++d)
      {
        factor[d] = 1 + (coarsened >> d & 1U);
        shift[d] = (factor[d] - 1) * grid.first_coarse[d];
        const auto coarse = [&](const std::size_t i)
        { return (static_cast<std::ptrdiff_t>(i) - shift[d] + factor[d] - 1) / factor[d]; };
        begin[d] = coarse(slice.nodes[d].begin);
        end[d] = coarse(slice.nodes[d].end);
      }
      kernels::NodeSums line = {};
      line.strides = factor[0] == 2 ? Strides::one_two_one : Strides::one_one_one;
      line.n_nodes = end[0] - begin[0];
      for (Triple node = begin; node[2] < end[2]; ++node[2])
        for (node[1] = begin[1]; node[1] < end[1]; ++node[1])
        {
          line.dst = &coarser.b[coarser.grid.index(node)];
          line.src =
            residual + grid.index({factor[0] * node[0] + shift[0], factor[1] * node[1] + shift[1],
                                   factor[2] * node[2] + shift[2]});
          line.plain = {&weights[coarser.grid.index(node, n_weight_rows)], to_restrict.data(),
                        to_restrict.size()};
          kernels::simd().nodes.sum(line);
        }
    };
  }

  Pipeline::Stage Level::interpolation_stage(const Level &coarser, const bool symmetric)
  {
    // The colour that is relaxed next is overwritten without being read.
    const unsigned int next = !symmetric ? 0 : has_two_colours ? 1 : parities.back();
    const bool odd = grid.has_odd_period(0) || grid.has_odd_period(1) || grid.has_odd_period(2);
    return [this, &coarser,
            wanted = only(parities, [&](const Parity p) { return odd || colour_of(p) != next; })](
             const Slice &slice)
    {
      for_halves(slice, wanted,
                 [&](const Parity parity, const Triple &first, const std::size_t n)
                 {
                   Triple before = first;
                   for (std::size_t d = 0; d < 3; ++d)
                     if ((coarsened >> d & 1U) != 0)
                       before[d] = (first[d] - grid.first_coarse[d] + 2) / 2 - 1;
                   const std::vector<kernels::Neighbour> &list = to_interpolate[parity & coarsened];
                   kernels::NodeSums line = {};
                   line.strides =
                     (coarsened & 1U) != 0 ? Strides::two_one_one : Strides::two_two_two;
                   line.n_nodes = n;
                   line.start = line.dst = &x[grid.index(first)];
                   line.src = &coarser.x[coarser.grid.index(before)];
                   line.plain = {&weights[coarser.grid.index(before, n_weight_rows)], list.data(),
                                 list.size()};
                   kernels::simd().nodes.sum(line);
                   grid.copy_to_ghosts(x.data(), slice.nodes[0], first[1], first[2]);
                 });
    };
  }

  std::vector<Pipeline::Stage> Level::way_down(Level *coarser, const bool symmetric)
  {
    std::vector<Pipeline::Stage> stages;
    add_relaxation(stages, earlier, false);
    if (coarser == nullptr)
      return stages;

    // With two colours only the first has a residual, and its x is not needed again.
    const bool fits_x = has_two_colours && !symmetric && coarsened == long_directions(grid) &&
                        !stiffness.neighbours[0][later].empty();
    if (!fits_x && spare.size() == 0)
      spare = grid.make_array<FloatSteps>();
    FloatSteps *residual = fits_x ? x.data() : spare.data();
    stages.push_back(residual_stage(residual));
    stages.push_back(restriction_stage(residual, *coarser));
    return stages;
  }

  std::vector<Pipeline::Stage> Level::way_up(const Level *coarser, const bool symmetric)
  {
    std::vector<Pipeline::Stage> stages;
    if (coarser == nullptr)
      return stages;
    stages.push_back(interpolation_stage(*coarser, symmetric));
    add_relaxation(stages, all, symmetric);
    return stages;
  }
} // namespace fracdeal::internal::multigrid
