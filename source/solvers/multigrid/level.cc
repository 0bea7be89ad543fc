#include "solvers/multigrid/level.h"

#include "base/extent.h"
#include "kernels/eliminate.h"

#include <atomic>
#include <bitset>

namespace fracdeal::internal::multigrid
{
  using kernels::block_steps;
  using Slice = Pipeline::Slice;
  using Strides = kernels::NodeSums::Strides;

  namespace
  {
    /// The ratios that are told apart run from 2^-octaves to 2^octaves. The lowest stands for 0.
    constexpr int octaves = 100;
    constexpr int per_octave = 16;
    constexpr int n_grades = 2 * octaves * per_octave + 1;

    std::uint16_t grade_of(const double k, const double m)
    {
      const double octave = !(k > 0) ? -octaves : m > 0 ? std::log2(k / m) : octaves;
      return static_cast<std::uint16_t>(
        std::lround((std::clamp<double>(octave, -octaves, octaves) + octaves) * per_octave));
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
                      !grid.has_odd_period())
    , mass_factor(-rate / unit)
    , scale(grid.make_array<float>())
    , kinds(grid.make_array<std::uint16_t>())
  {
    mass.n_rows = m.n_rows;
    for (Parity parity = 0; parity < 8; ++parity)
      if ((parity & ~grid.long_directions()) == 0)
        parities.push_back(parity);
    find_kinds(
      [&](const Triple &node) {
        return Node{k.diagonal(node) / unit, rate * m.diagonal(node) / unit};
      },
      1);
    set_entries(stiffness, k, -1 / unit);
    if (coarsening != nullptr && coarsening->is_regular)
      set_transfers(*coarsening);
    else if (coarsening != nullptr)
      uneven.emplace(*coarsening);
  }

  void Level::find_kinds(const std::function<Node(const Triple &)> &describe,
                         const std::size_t n_shapes)
  {
    static const std::vector<double> ratio_of_grade = []
    {
      std::vector<double> table(n_grades);
      for (int grade = 1; grade < n_grades; ++grade)
        table[grade] = std::exp2(static_cast<double>(grade) / per_octave - octaves);
      return table;
    }();

    // With the ratio r, k + m T is (k + m) (r + T) / (r + 1).
    std::vector<std::atomic<bool>> occurs(n_grades * n_shapes);
    grid.for_nodes(
      [&](const Triple &node)
      {
        const auto [k, m, shape] = describe(node);
        const std::uint16_t grade = grade_of(k, m);
        const std::size_t number = kinds[grid.index(node)] =
          static_cast<std::uint16_t>(grade * n_shapes + shape);
        const double sum = grade > 0 ? k + k / ratio_of_grade[grade] : m;
        scale[grid.index(node)] = sum > 0 ? static_cast<float>(1 / sum) : 0;
        if (!occurs[number].load(std::memory_order_relaxed))
          occurs[number] = true;
      });
    ratios.clear();
    shape_of_kind.clear();
    std::vector<std::uint16_t> kind_of_number(occurs.size());
    for (std::size_t number = 0; number < occurs.size(); ++number)
      if (occurs[number].load(std::memory_order_relaxed))
      {
        kind_of_number[number] = static_cast<std::uint16_t>(ratios.size());
        ratios.push_back(ratio_of_grade[number / n_shapes]);
        shape_of_kind.push_back(number % n_shapes);
      }
    grid.for_nodes([&](const Triple &node)
                   { kinds[grid.index(node)] = kind_of_number[kinds[grid.index(node)]]; });
  }

  unsigned int Level::colour_of(const Parity parity) const
  {
    return has_two_colours ? std::bitset<3>(parity).count() % 2 : parity;
  }

  void Level::set_entries(Entries &entries, const GridMatrix &matrix, const double factor) const
  {
    const bool has_lists = entries.values.size() > 0;
    entries.values = matrix.rounded(factor);
    if (has_lists)
      return;
    entries.n_rows = matrix.n_rows;
    for (const Parity parity : parities)
      for (std::size_t n = 0; n < matrix.steps.size(); ++n)
      {
        const Parity other = parity ^ directions_of(step_with(matrix.steps[n]));
        for (const Which which : {colour_of(other) < colour_of(parity) ? earlier : later, all})
          entries.lists[which].add(parity, matrix.neighbours[n]);
      }
  }

  void Level::set_transfers(const Coarsening &coarsening)
  {
    const NodeGrid &coarse = coarsening.coarse;
    coarsened = coarsening.along;
    n_weight_rows = coarsening.n_rows;
    weights = Array<float>(coarsening.weights.size());
    std::copy_n(coarsening.weights.data(), weights.size(), weights.data());

    for (std::ptrdiff_t row = 0; row < n_weight_rows; ++row)
    {
      // A node of the last colour has no residual.
      const Triple step = step_with(coarsening.steps[row]);
      const Parity parity = directions_of(step);
      if (coarsened != grid.long_directions() || colour_of(parity) != last_colour())
        to_restrict.add(0, {grid.offset(step), row * coarse.pitch(0)});

      // A fine node counts from the kept node before it. A step back comes from the one after it.
      const Triple from = {step[0] < 0 ? 1 : 0, step[1] < 0 ? 1 : 0, step[2] < 0 ? 1 : 0};
      to_interpolate.add(
        parity, {coarse.offset(from), coarse.offset(from, n_weight_rows) + row * coarse.pitch(0)});
    }
  }

  void Level::set_inverses(const kernels::StepMatrix<double> *shapes, const std::size_t n_shapes)
  {
    // Leaving T out changes a cycle by about its share of the diagonal.
    constexpr double negligible = 0.01;
    const double largest = std::max(
      Extent::of(shapes->columns[0].at, n_shapes * block_steps * block_steps).magnitude(), 1.);
    inverses.resize(largest <= negligible * ratios.front() ? 0 : ratios.size());
    times.resize(n_shapes > 1 ? inverses.size() : 1);
    const auto invert = [&](const std::size_t kind)
    {
      const kernels::StepMatrix<double> &time = shapes[shape_of_kind[kind]];
      double rows[block_steps][2 * block_steps] = {};
      for (unsigned int i = 0; i < block_steps; ++i)
      {
        for (unsigned int j = 0; j < block_steps; ++j)
          rows[i][j] = time.columns[j].at[i];
        for (unsigned int j = 0; j < block_steps && kind < times.size(); ++j)
          times[kind].columns[j].at[i] = static_cast<float>(rows[i][j]);
        rows[i][i] += ratios[kind];
        rows[i][block_steps + i] = ratios[kind] + 1;
      }
      kernels::eliminate(rows, block_steps, 2 * block_steps);
      for (unsigned int i = 0; i < block_steps; ++i)
        for (unsigned int j = 0; j < block_steps; ++j)
          inverses[kind].columns[j].at[i] = static_cast<float>(rows[i][block_steps + j]);
    };
    for_indices(inverses.size(), 128, invert);
  }

  void Level::set_time(const kernels::StepMatrix<double> &time, const GridMatrix *m)
  {
    set_inverses(&time, 1);
    if (m != nullptr && !m->steps.empty() && !inverses.empty() && mass.values.size() == 0)
      set_entries(mass, *m, mass_factor);
  }

  void Level::set_local(const std::function<Node(const Triple &)> &describe,
                        const std::vector<kernels::StepMatrix<double>> &shapes,
                        const GridMatrix *m,
                        const double unit)
  {
    find_kinds(describe, shapes.size());
    set_inverses(shapes.data(), shapes.size());
    if (m != nullptr && !m->steps.empty() && !inverses.empty())
      set_entries(mass, *m, -1 / unit);
  }

  std::vector<Level::Parity> Level::all_but_colour(const unsigned int colour) const
  {
    std::vector<Parity> kept;
    std::copy_if(parities.begin(), parities.end(), std::back_inserter(kept),
                 [&](const Parity parity) { return colour_of(parity) != colour; });
    return kept;
  }

  Pass
  Level::pass_over(const std::vector<std::vector<Parity>> &sweeps,
                   const std::function<void(kernels::NodeLine &, const Triple &)> &adjust) const
  {
    const auto append_halves = [&](Pass::Lines &lines, const std::vector<Parity> &sweep,
                                   const Triple &start, const std::ptrdiff_t end)
    {
      const auto is_odd = [&](const std::size_t d)
      { return (start[d] + grid.first_coarse[d]) % 2; };
      for (const Parity parity : sweep)
      {
        const Triple first = {start[0] + (is_odd(0) + parity) % 2, start[1], start[2]};
        if (parity / 2 != is_odd(1) + 2 * is_odd(2) || first[0] >= end)
          continue;
        lines.push_back({grid.index(first), grid.index(first), grid.index(first, stiffness.n_rows),
                         grid.index(first, mass.n_rows),
                         static_cast<std::uint32_t>((end - first[0] + 1) / 2), parity});
        if (adjust)
          adjust(lines.back(), first);
      }
    };
    Pass pass = {&grid};
    for (const Slice &slice : pipeline.slices)
    {
      Pass::Lines &lines = pass.lines.emplace_back();
      for (const std::vector<Parity> &sweep : sweeps)
        slice.for_lines([&](const Triple &start)
                        { append_halves(lines, sweep, start, slice.end[0]); });
    }
    return pass;
  }

  kernels::NodeSums Level::sums_over(const Which which)
  {
    kernels::NodeSums sums = {};
    sums.strides = Strides::two_two_two;
    sums.src = sums.dst = x.data();
    sums.plain = {stiffness.values.data(), stiffness.lists[which].views};
    if (!inverses.empty() && mass.values.size() > 0)
      sums.timed = {mass.values.data(), mass.lists[which].views};
    sums.time = times.data();
    sums.time_kinds = times.size() > 1 ? kinds.data() : nullptr;
    return sums;
  }

  void Level::add_relaxation(Stages &stages, const Which which, const bool backward)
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
        [this, which, pass = pass_over(sweeps[second ? 1 : 0])](const Slice &slice)
        {
          kernels::NodeSums sums = sums_over(which);
          sums.start = b.data();
          sums.scale = scale.data();
          sums.kinds = inverses.empty() ? nullptr : kinds.data();
          sums.inverses = inverses.data();
          pass.run(sums, slice);
        });
  }

  Pipeline::Stage Level::restriction_stage(const FloatSteps *residual, Level &coarser) const
  {
    // Each coarse line goes with the slice that has its kept nodes.
    Pass pass = {nullptr};
    for (const Slice &slice : pipeline.slices)
    {
      Pass::Lines &lines = pass.lines.emplace_back();
      const Slice kept = {slice.number, grid.n_kept_before(slice.begin, coarsened),
                          grid.n_kept_before(slice.end, coarsened)};
      kept.for_lines(
        [&](const Triple &node)
        {
          lines.push_back({coarser.grid.index(node), grid.index(grid.kept_node(node, coarsened)),
                           coarser.grid.index(node, n_weight_rows), 0, kept.length(), 0});
        });
    }
    kernels::NodeSums sums = {};
    sums.strides = (coarsened & 1U) != 0 ? Strides::one_two_one : Strides::one_one_one;
    sums.dst = coarser.b.data();
    sums.src = residual;
    sums.plain = {weights.data(), to_restrict.views};
    return [sums, pass = std::move(pass)](const Slice &slice) { pass.run(sums, slice); };
  }

  Pipeline::Stage Level::interpolation_stage(const Level &coarser, const bool symmetric)
  {
    const auto adjust = [&](kernels::NodeLine &line, const Triple &first)
    {
      const Triple before =
        grid.n_kept_before(first + Triple{1, 1, 1}, coarsened) + Triple{-1, -1, -1};
      line.src = coarser.grid.index(before);
      line.plain = coarser.grid.index(before, n_weight_rows);
      line.list &= coarsened;
    };
    kernels::NodeSums sums = {};
    sums.strides = (coarsened & 1U) != 0 ? Strides::two_one_one : Strides::two_two_two;
    sums.start = sums.dst = x.data();
    sums.src = coarser.x.data();
    sums.plain = {weights.data(), to_interpolate.views};

    // The colour that is relaxed next is not read, unless a period puts it beside itself.
    const std::vector<Parity> wanted =
      grid.has_odd_period() ? parities : all_but_colour(symmetric ? last_colour() : 0);
    return [sums, pass = pass_over({wanted}, adjust)](const Slice &slice)
    { pass.run(sums, slice); };
  }

  Stages Level::way_down(Level *coarser, const bool symmetric)
  {
    Stages stages;
    add_relaxation(stages, earlier, false);
    if (coarser == nullptr)
      return stages;

    // With two colours only the first has a residual, and its x is not needed again.
    const bool fits_x = has_two_colours && !symmetric && coarsened == grid.long_directions();
    if (!fits_x && spare.size() == 0)
      spare = grid.make_array<FloatSteps>();
    FloatSteps *residual = fits_x ? x.data() : spare.data();
    stages.emplace_back(
      [this, residual, pass = pass_over({all_but_colour(last_colour())})](const Slice &slice)
      {
        kernels::NodeSums sums = sums_over(later);
        sums.dst = residual;
        pass.run(sums, slice);
      });
    stages.push_back(uneven ? uneven->restriction(coarser->b.data(), residual)
                            : restriction_stage(residual, *coarser));
    return stages;
  }

  Stages Level::way_up(const Level *coarser, const bool symmetric, const unsigned int n_sweeps)
  {
    Stages stages;
    if (coarser == nullptr)
      return stages;
    stages.push_back(uneven ? uneven->interpolation(x.data(), coarser->x.data())
                            : interpolation_stage(*coarser, symmetric));
    for (unsigned int sweep = 0; sweep < std::max(n_sweeps, uneven ? 3U : 1U); ++sweep)
      add_relaxation(stages, all, symmetric);
    return stages;
  }
} // namespace fracdeal::internal::multigrid
