#include "solvers/multigrid/hierarchy.h"

#include "base/extent.h"
#include "base/require.h"

#include <cmath>

namespace fracdeal::internal::multigrid
{
  using kernels::block_steps;

  Hierarchy::Hierarchy(const SpatialOperator &space,
                       const Box &box,
                       const double rate,
                       const MemoryField *field)
    : stiffness(GridMatrix::copy_of(space.stiffness(), box))
    , mass(GridMatrix::copy_of(space.mass(), box))
    , node_of(box.n_dofs)
    , no_node(static_cast<Index>(stiffness.grid.n_stored()))
    , rate(rate)
  {
    for (std::size_t d = 0; d < box.dim(); ++d)
      has_open_face = has_open_face || !box.axes[d].fixed[0] || !box.axes[d].fixed[1];

    const NodeGrid &grid = stiffness.grid;
    std::fill_n(node_of.data(), node_of.size(), no_node);
    grid.for_nodes([&](const Triple &node)
                   { node_of[dof_at(box, node)] = static_cast<Index>(grid.index(node)); });

    // Any node will do, as long as a float has room for the contrast.
    const Triple middle = {grid.sizes[0] / 2, grid.sizes[1] / 2, grid.sizes[2] / 2};
    unit = std::abs(stiffness.diagonal(middle)) + rate * std::abs(mass.diagonal(middle));

    grid.for_nodes(
      [&](const Triple &node)
      {
        const double size = (stiffness.diagonal(node) + rate * mass.diagonal(node)) / unit;
        FRACDEAL_REQUIRE(size <= widest_ratio && size >= 1 / widest_ratio, ExcNotSupported,
                         "Multigrid works in single precision, and needs positive diagonal entries "
                         "within a factor of ",
                         widest_ratio, " of each other.");
      });

    if (field != nullptr)
      local.emplace(*field, space.constraints, mass, node_of);
    std::optional<GridMatrix> coarse_stiffness;
    std::optional<GridMatrix> coarse_mass;
    Coarsening::Coordinates coordinates = {{{0}, {0}, {0}}};
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      const double *first = &box.axes[d].lines[box.axes[d].first_node()];
      coordinates[d].assign(first, first + box.sizes[d]);
    }
    while (true)
    {
      const GridMatrix &k = coarse_stiffness ? *coarse_stiffness : stiffness;
      const GridMatrix &m = coarse_mass ? *coarse_mass : mass;
      std::optional<Coarsening> coarsening;
      if (k.grid.n_nodes() > 1)
        coarsening.emplace(k, coordinates);
      levels.emplace_back(k, m, coarsening ? &*coarsening : nullptr, unit, rate);
      if (local)
        local->add_level(k, m);
      if (!coarsening)
        return;
      coordinates = coarsening->coarse_coordinates(coordinates);
      coarse_stiffness = coarsening->coarse_matrix(k, false);
      coarse_mass = coarsening->coarse_matrix(m, true);
      if (local)
        local->add_coarsening(std::move(*coarsening));
    }
  }

  void Hierarchy::set_time(const kernels::StepMatrix<double> &time)
  {
    const auto equal = [](const kernels::Steps<double> &a, const kernels::Steps<double> &b)
    { return std::equal(a.at, a.at + block_steps, b.at); };
    if (last_time &&
        std::equal(time.columns, time.columns + block_steps, last_time->columns, equal))
      return;
    last_time.reset();
    kernels::StepMatrix<double> scaled = time;
    for (kernels::Steps<double> &column : scaled.columns)
      for (double &entry : column.at)
        entry /= rate;
    if (local)
      local->set_plain(levels, scaled, unit, rate);
    else
      for (Level &level : levels)
        level.set_time(scaled, &level == &finest() ? &mass : nullptr);
    last_time = time;
  }

  const std::vector<Hierarchy::Ways> &Hierarchy::ways(const bool symmetric)
  {
    std::vector<Ways> &found = all_ways[symmetric ? 1 : 0];
    for (std::size_t k = found.size(); k < levels.size(); ++k)
    {
      Level *coarser = k + 1 < levels.size() ? &levels[k + 1] : nullptr;

      // Unless all faces are fixed, smooth errors need closer work on the small levels.
      const bool is_small = 50 * levels[k].grid.n_nodes() <= finest().grid.n_nodes();
      const unsigned int n_sweeps = has_open_face && is_small && !symmetric ? 5 : 1;
      found.push_back(
        {levels[k].way_down(coarser, symmetric), levels[k].way_up(coarser, symmetric, n_sweeps)});
    }
    return found;
  }

  void Hierarchy::solve_coarse(const bool symmetric)
  {
    const std::vector<Ways> &stages = ways(symmetric);
    for (std::size_t k = 1; k < levels.size(); ++k)
      levels[k].pipeline.run(stages[k].down);
    for (std::size_t k = levels.size(); k-- > 1;)
      levels[k].pipeline.run(stages[k].up);
  }

  void Hierarchy::apply(const double shift, double *dst, const double *src)
  {
    kernels::StepMatrix<double> time = {};
    for (unsigned int j = 0; j < block_steps; ++j)
      time.columns[j].at[j] = shift;
    set_time(time);

    // The vector is the first step of a window.
    const std::size_t n = node_of.size();
    const double size =
      std::max(Extent::of(src, n).magnitude(), std::numeric_limits<double>::min());
    Level &level = finest();
    for_indices(n, rows_per_task,
                [&](const std::size_t i)
                {
                  if (node_of[i] != no_node)
                    level.b[node_of[i]] = {{static_cast<float>(src[i] / size)}};
                });
    level.pipeline.run(way_down(true));
    solve_coarse(true);
    level.pipeline.run(way_up(true));
    for_indices(n, rows_per_task,
                [&, factor = size / unit](const std::size_t i)
                { dst[i] = node_of[i] != no_node ? factor * level.x[node_of[i]].at[0] : 0; });
  }
} // namespace fracdeal::internal::multigrid
