#include "solvers/multigrid/local_masses.h"

#include <cmath>

namespace fracdeal::internal::multigrid
{
  LocalMasses::LocalMasses(const MemoryField &field,
                           const Constraints &constraints,
                           const GridMatrix &mass,
                           const Array<Index> &node_of)
    : kinds(mass.grid.make_array<std::uint32_t>())
    , mass(mass)
    , weighted(mass.grid, mass.shape)
  {
    for (Index dof = 0; dof < node_of.size(); ++dof)
    {
      if (constraints.is_constrained(dof))
        continue;
      std::uint32_t &kind = kinds[node_of[dof]] = field.kinds[field.first_site[dof]];
      field.for_sites_in(constraints, dof,
                         [&](const Index site, double) {
                           kind = field.kinds[site] == kind
                                    ? kind
                                    : static_cast<std::uint32_t>(field.memory.n_kinds);
                         });
      const auto add_row = [&](const Index site, double)
      {
        MixedRow &row = mixed_rows.emplace_back(MixedRow{node_of[dof], field.kinds[site], {}});
        field.for_columns(constraints, site,
                          [&](Index, const Index column, const double value)
                          { row.entries.emplace_back(node_of[column], value); });
      };
      if (kind == field.memory.n_kinds)
        field.for_sites_in(constraints, dof, add_row);
    }
    std::stable_sort(mixed_rows.begin(), mixed_rows.end(),
                     [](const MixedRow &a, const MixedRow &b) { return a.node < b.node; });
    mass.grid.copy_to_ghosts(kinds.data());
  }

  void LocalMasses::add_level(const GridMatrix &k, const GridMatrix &m)
  {
    const NodeGrid &grid = k.grid;
    Layer &layer = layers.emplace_back(Layer{grid, std::nullopt, grid.make_array<double>(),
                                             grid.make_array<double>(), grid.make_array<Sums>()});
    grid.for_nodes(
      [&](const Triple &node)
      {
        layer.stiffness[grid.index(node)] = k.diagonal(node);
        layer.mass[grid.index(node)] = m.diagonal(node);
      });
  }

  void LocalMasses::set_finest(const BlockShapes &window)
  {
    const NodeGrid &grid = mass.grid;
    Array<Sums> &sums = layers.front().sums;
    const auto sums_of = [&](const double share, const Index kind)
    {
      return Sums{share, share * window.strengths[kind],
                  share * window.strengths[kind] * window.tilts[kind]};
    };
    const auto is_mixed = [&](const std::ptrdiff_t at)
    { return kinds[at] == window.strengths.size(); };
    grid.for_nodes(
      [&](const Triple &node)
      {
        const std::ptrdiff_t at = grid.index(node);
        sums[at] = is_mixed(at) ? Sums() : sums_of(mass.row_sum(node), kinds[at]);
      });
    for (const MixedRow &row : mixed_rows)
      for (const auto &entry : row.entries)
        for (std::size_t k = 0; k < 3; ++k)
          sums[row.node][k] += sums_of(entry.second, row.kind)[k];
    grid.copy_to_ghosts(sums.data());

    // The cells between a node on a jump and one beside it have the memory of the latter.
    const auto strength = [&](const std::ptrdiff_t at)
    { return sums[at][0] > 0 ? sums[at][1] / sums[at][0] : 0; };
    grid.for_nodes(
      [&](const Triple &node)
      {
        const std::ptrdiff_t at = grid.index(node);
        const double own = strength(at);
        for (std::size_t n = mass.neighbours.size() / 2; n < mass.neighbours.size(); ++n)
        {
          const std::ptrdiff_t next = at + mass.neighbours[n].values;
          const std::ptrdiff_t entry = mass.start_of(node) + mass.neighbours[n].weight;
          const double both = kinds[at] == kinds[next]         ? std::min(own, strength(next))
                              : is_mixed(at) == is_mixed(next) ? std::sqrt(own * strength(next))
                              : is_mixed(at)                   ? strength(next)
                                                               : own;
          weighted.values[entry] = both * mass.values[entry];
        }
      });
    grid.copy_to_ghosts(weighted.values.data(), weighted.n_rows);
  }

  void LocalMasses::set_plain(std::deque<Level> &levels,
                              const kernels::StepMatrix<double> &time,
                              const double unit,
                              const double rate) const
  {
    for (std::size_t l = 0; l < layers.size(); ++l)
    {
      const auto describe = [&, &layer = layers[l]](const Triple &node)
      {
        const std::ptrdiff_t at = layer.grid.index(node);
        return Level::Node{layer.stiffness[at] / unit, rate * layer.mass[at] / unit};
      };
      levels[l].set_local(describe, {time}, l == 0 ? &mass : nullptr, unit / rate);
    }
  }

  void LocalMasses::set(std::deque<Level> &levels, const BlockShapes &window, const double unit)
  {
    set_finest(window);
    for (std::size_t l = 0; l < layers.size(); ++l)
    {
      const Layer &layer = layers[l];
      const auto describe = [&](const Triple &node)
      {
        const std::ptrdiff_t at = layer.grid.index(node);
        const auto [plain, strong, tilted] = layer.sums[at];
        return Level::Node{layer.stiffness[at] / unit,
                           plain > 0 ? layer.mass[at] * (strong / plain) / unit : 0,
                           window.shape_for(strong > 0 ? tilted / strong : 0)};
      };
      levels[l].set_local(describe, window.shapes, l == 0 ? &weighted : nullptr, unit);
      if (!layer.coarsening)
        break;
      Layer &coarse = layers[l + 1];
      coarse.grid.for_nodes(
        [&](const Triple &node)
        {
          Sums all = {};
          layer.coarsening->for_column(node,
                                       [&](const Triple &fine, const Triple &, const double weight)
                                       {
                                         const Sums &own = layer.sums[layer.grid.index(fine)];
                                         for (std::size_t k = 0; k < 3; ++k)
                                           all[k] += std::abs(weight) * own[k];
                                       });
          coarse.sums[coarse.grid.index(node)] = all;
        });
    }
  }
} // namespace fracdeal::internal::multigrid
