#include "solvers/multigrid/window_state.h"

#include "base/norm.h"

#include <numeric>

namespace fracdeal::internal::multigrid
{
  using kernels::block_steps;
  using kernels::simd;
  using DoubleSteps = kernels::Steps<double>;

  namespace
  {
    static_assert(block_steps == kernels::lanes, "The transforms' kernels turn a tile.");

    /// Some unknowns with all their steps, once step by step and once node by node. It stays in the
    /// cache while one is turned into the other.
    struct Tile
    {
      static constexpr std::size_t n_unknowns = 256;
      static constexpr std::size_t per_task = 4 * n_unknowns;

      Tile()
      {
        for (std::size_t k = 0; k < block_steps; ++k)
          rows[k] = by_steps[k];
      }

      alignas(64) double by_steps[block_steps][n_unknowns + kernels::lanes];
      double *rows[block_steps];
      DoubleSteps by_nodes[n_unknowns];
    };

    /// Calls f(tile, unknowns) until all n are done, on all threads.
    void for_tiles(const std::size_t n, const std::function<void(Tile &, Range)> &f)
    {
      for_chunks(n, Tile::per_task,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   Tile tile;
                   for (std::size_t first = begin; first < end; first += Tile::n_unknowns)
                     f(tile, {first, std::min(first + Tile::n_unknowns, end)});
                 });
    }

    std::vector<const double *> first_equal_lines(const GridMatrix &matrix)
    {
      const Triple &sizes = matrix.grid.sizes;
      const auto are_equal = [&](const double *line, const double *other)
      {
        const auto agree_at = [&](const kernels::Neighbour &at)
        { return std::equal(line + at.weight, line + at.weight + sizes[0], other + at.weight); };
        return agree_at({}) &&
               std::all_of(matrix.neighbours.begin(), matrix.neighbours.end(), agree_at);
      };
      std::vector<const double *> lines;
      for (std::ptrdiff_t z = 0; z < sizes[2]; ++z)
        for (std::ptrdiff_t y = 0; y < sizes[1]; ++y)
        {
          const double *line = &matrix.values[matrix.start_of({0, y, z})];
          if (y > 0 && are_equal(line, lines.back()))
            line = lines.back();
          else if (z > 0 && are_equal(line, lines[lines.size() - sizes[1]]))
            line = lines[lines.size() - sizes[1]];
          lines.push_back(line);
        }
      return lines;
    }
  } // namespace

  kernels::StepMatrix<double> time_of(const Window &window)
  {
    kernels::StepMatrix<double> time = {};
    const std::size_t n = window.steps.size();
    for (std::size_t i = 0; i < block_steps; ++i)
      for (std::size_t j = i < n ? 0 : i; j < std::max(n, i + 1); ++j)
        time.columns[j].at[i] = i < n ? window.time[i][j] : window.shift(0);
    return time;
  }

  WindowState::WindowState(const SpatialOperator &space, Hierarchy &hierarchy)
    : space(space)
    , hierarchy(hierarchy)
    , grid(hierarchy.stiffness.grid)
    , stiffness_lines(first_equal_lines(hierarchy.stiffness))
    , mass_lines(first_equal_lines(hierarchy.mass))
    , solution(Array<DoubleSteps>::zeros(grid.n_stored() + 1))
    , residual(Array<DoubleSteps>::zeros(grid.n_stored() + 1))
    , squares(hierarchy.finest().pipeline.slices.size())
    , is_free(divide_up(space.n_dofs(), Tile::n_unknowns), true)
  {
    for (std::size_t dof = 0; dof < space.n_dofs(); ++dof)
      if (hierarchy.node_of[dof] == hierarchy.no_node)
        is_free[dof / Tile::n_unknowns] = false;
  }

  WindowState::Norms WindowState::load(const Window &window)
  {
    time = time_of(window);
    local = window.local;
    const std::size_t n_steps = window.steps.size();
    const std::size_t n_tiles = divide_up(space.n_dofs(), Tile::n_unknowns);
    std::vector<double> norms(2 * n_steps * n_tiles);
    const auto load_tile = [&](Tile &tile, const Range rows)
    {
      const std::size_t number = rows.begin / Tile::n_unknowns;
      const Index *nodes = &hierarchy.node_of[rows.begin];
      const auto take_norms = [&](const std::size_t first)
      {
        for (std::size_t k = 0; k < n_steps; ++k)
          norms[(first + k) * n_tiles + number] = norm_of(tile.rows[k], rows.size());
      };

      for (std::size_t k = 0; k < block_steps; ++k)
        if (k < n_steps)
          std::copy_n(window.values[k] + rows.begin, rows.size(), tile.rows[k]);
        else
          std::fill_n(tile.rows[k], rows.size(), 0.);
      if (!is_free[number])
        for (std::size_t i = 0; i < rows.size(); ++i)
          for (std::size_t k = 0; nodes[i] == hierarchy.no_node && k < n_steps; ++k)
            tile.rows[k][i] = 0;
      take_norms(0);
      if (local == nullptr)
        space.mass().multiply_rows({tile.rows[0], std::size(tile.by_steps[0]), n_steps}, 1, -1,
                                   window.memory, rows, false);
      take_norms(n_steps);

      simd().load_rows(tile.by_nodes[0].at, tile.rows, rows.size());
      for (std::size_t i = 0; i < rows.size(); ++i)
        if (nodes[i] != hierarchy.no_node)
          residual[nodes[i]] = tile.by_nodes[i];
    };
    for_tiles(space.n_dofs(), load_tile);

    Norms result = {};
    for (std::size_t k = 0; k < n_steps; ++k)
    {
      result.data[k] = norm_of(&norms[k * n_tiles], n_tiles);
      result.b[k] = norm_of(&norms[(n_steps + k) * n_tiles], n_tiles);
    }
    residual_unit = std::max(norm_of(result.b, n_steps), std::numeric_limits<double>::min());
    return result;
  }

  void WindowState::start_from(const kernels::StepMatrix<double> &guess)
  {
    const auto extrapolate = [&](const Pipeline::Slice &slice)
    {
      const Underflow underflow(Underflow::gradual);
      slice.for_lines(
        [&](const Triple &first)
        {
          simd().nodes.mix_steps(&solution[grid.index(first)], guess, slice.length());
          grid.copy_to_ghosts(solution.data(), first, slice.length());
        });
    };
    if (local != nullptr)
      hierarchy.set_local(*local);
    else
      hierarchy.set_time(time);
    update({extrapolate}, std::nullopt, true);
  }

  void WindowState::solve_coarse()
  {
    if (!has_gone_down)
      hierarchy.finest().pipeline.run(hierarchy.way_down());
    hierarchy.solve_coarse();
  }

  void WindowState::cycle(const double weight, const bool may_be_last)
  {
    solve_coarse();
    update(hierarchy.way_up(), weight, !may_be_last);
  }

  void WindowState::cycle(Acceleration &acceleration)
  {
    solve_coarse();
    hierarchy.finest().pipeline.run(hierarchy.way_up());
    acceleration.improve(hierarchy.finest().x.data());
    update({}, 1., true);
  }

  void WindowState::update(const Stages &before,
                           const std::optional<double> weight,
                           const bool goes_down)
  {
    Stages stages;
    for (const Pipeline::Stage &stage : before)
      stages.emplace_back(std::cref(stage));
    stages.emplace_back([&](const Pipeline::Slice &slice) { update(slice, weight); });
    for (std::size_t k = 0; goes_down && k < hierarchy.way_down().size(); ++k)
      stages.emplace_back(std::cref(hierarchy.way_down()[k]));
    hierarchy.finest().pipeline.run(stages);
    has_gone_down = goes_down;
  }

  void WindowState::update(const Pipeline::Slice &slice, const std::optional<double> weight)
  {
    const Underflow underflow(Underflow::gradual);
    Level &level = hierarchy.finest();
    const std::vector<kernels::Neighbour> &k = hierarchy.stiffness.neighbours;
    const std::vector<kernels::Neighbour> &m = hierarchy.mass.neighbours;
    double sum = 0;
    slice.for_lines(
      [&](const Triple &first)
      {
        const std::ptrdiff_t at = grid.index(first);
        const std::ptrdiff_t line = first[2] * grid.sizes[1] + first[1];
        const double factor = weight ? *weight * residual_unit / hierarchy.unit : 1;
        if (local != nullptr)
          update_mixed(at, at + slice.length(), weight.has_value(), factor);
        sum += simd().nodes.update({slice.length(),
                                    weight ? &level.x[at] : nullptr,
                                    &solution[at],
                                    &residual[at],
                                    &level.b[at],
                                    {stiffness_lines[line] + first[0], {k.data(), k.size()}},
                                    {mass_lines[line] + first[0], {m.data(), m.size()}},
                                    local != nullptr ? local->history.blocks.data() : &time,
                                    factor,
                                    residual_unit,
                                    local != nullptr ? &hierarchy.local->kinds[at] : nullptr});
      });
    squares[slice.number] = sum;
  }

  void WindowState::update_mixed(const std::ptrdiff_t first,
                                 const std::ptrdiff_t end,
                                 const bool is_change,
                                 const double factor)
  {
    const std::vector<LocalMasses::MixedRow> &rows = hierarchy.local->mixed_rows;
    const Array<FloatSteps> &change = hierarchy.finest().x;
    auto row = std::partition_point(rows.begin(), rows.end(),
                                    [&](const auto &own) { return own.node < first; });
    for (; row != rows.end() && row->node < end; ++row)
    {
      DoubleSteps sum = {};
      for (const auto &[node, value] : row->entries)
        for (unsigned int k = 0; k < block_steps; ++k)
          sum.at[k] += value * (is_change ? change[node].at[k] : solution[node].at[k]);
      add_multiple(residual[row->node], -factor, product_of(local->history.blocks[row->kind], sum));
    }
  }

  double WindowState::residual_norm() const
  {
    return residual_unit * std::sqrt(std::accumulate(squares.begin(), squares.end(), 0.));
  }

  Extent WindowState::gather(const std::size_t n_steps, const Window *window) const
  {
    std::vector<Extent> extents(divide_up(space.n_dofs(), Tile::per_task));
    const auto gather_tile = [&](Tile &tile, const Range rows)
    {
      const Index *nodes = &hierarchy.node_of[rows.begin];

      for (std::size_t i = 0; i < rows.size(); ++i)
        tile.by_nodes[i] = solution[nodes[i]];
      double *steps[block_steps];
      for (std::size_t k = 0; k < block_steps; ++k)
        steps[k] = window != nullptr && k < n_steps ? window->memory[k] + rows.begin : tile.rows[k];
      simd().store_rows(tile.by_nodes[0].at, steps, rows.size());

      for (std::size_t k = 0; k < n_steps; ++k)
      {
        extents[rows.begin / Tile::per_task].add(steps[k], rows.size());
        if (window == nullptr)
          continue;
        double *values = window->values[k] + rows.begin;
        if (is_free[rows.begin / Tile::n_unknowns])
          std::copy_n(steps[k], rows.size(), values);
        else
          for (std::size_t i = 0; i < rows.size(); ++i)
            values[i] = nodes[i] != hierarchy.no_node ? steps[k][i] : values[i];
      }
    };
    for_tiles(space.n_dofs(), gather_tile);
    Extent all;
    for (const Extent &part : extents)
      all.add(part);
    return all;
  }

  std::vector<DoubleSteps> WindowState::sample()
  {
    grid.copy_to_ghosts(solution.data());
    const GridMatrix &k = hierarchy.stiffness;
    std::vector<DoubleSteps> values;
    for (const Triple &node : grid.scattered_nodes(64))
    {
      const DoubleSteps *u = &solution[grid.index(node)];
      const double *entries = &k.values[k.start_of(node)];
      const double shift = time.columns[0].at[0] * hierarchy.mass.row_sum(node);
      DoubleSteps &product = values.emplace_back();
      for (std::size_t j = 0; j < block_steps; ++j)
      {
        product.at[j] = (entries[0] + shift) * u->at[j];
        for (const kernels::Neighbour &neighbour : k.neighbours)
          product.at[j] += entries[neighbour.weight] * (u[neighbour.values].at[j] - u->at[j]);
      }
    }
    return values;
  }
} // namespace fracdeal::internal::multigrid
