#include "solvers/multigrid/coarsening.h"

#include "base/extent.h"

#include <bitset>
#include <cmath>

namespace fracdeal::internal::multigrid
{
  namespace
  {
    /// The stronger of a node's two couplings along each direction.
    std::array<double, 3> couplings_of(const GridMatrix &k, const Triple &node)
    {
      const double *own = &k.values[k.start_of(node)];
      double sides[3][3] = {};
      for (std::size_t n = 0; n < k.steps.size(); ++n)
        for (std::size_t d = 0; d < 3; ++d)
          sides[d][step_with(k.steps[n])[d] + 1] -= own[k.neighbours[n].weight];
      std::array<double, 3> couplings = {};
      for (std::size_t d = 0; d < 3; ++d)
        couplings[d] = std::max({sides[d][0], sides[d][2], 0.});
      return couplings;
    }

    /// The mean distance of a node from its neighbours along a direction.
    double spacing_at(const std::vector<double> &x, const std::ptrdiff_t i)
    {
      const std::ptrdiff_t lower = std::max<std::ptrdiff_t>(i - 1, 0);
      const std::ptrdiff_t upper = std::min(i + 1, static_cast<std::ptrdiff_t>(x.size()) - 1);
      return (x[upper] - x[lower]) / static_cast<double>(upper - lower);
    }

    /// For each node of each long direction, its spacing over the root of the diffusion along that.
    /// Where this is least, the coupling is strongest.
    Coarsening::Coordinates scaled_spacings(const GridMatrix &k, const Coarsening::Coordinates &x)
    {
      std::array<double, 3> logarithms = {};
      double n_counted = 0;
      for (const Triple &node : k.grid.scattered_nodes(2048))
      {
        std::array<double, 3> own = couplings_of(k, node);
        for (std::size_t d = 0; d < 3; ++d)
          own[d] = x[d].size() > 1 ? std::log(own[d] * std::pow(spacing_at(x[d], node[d]), 2)) : 0;
        for (std::size_t d = 0; d < 3 && std::isfinite(own[0] + own[1] + own[2]); ++d)
          logarithms[d] += own[d];
        n_counted += std::isfinite(own[0] + own[1] + own[2]) ? 1 : 0;
      }
      Coarsening::Coordinates spacings;
      for (std::size_t d = 0; d < 3; ++d)
        for (std::ptrdiff_t i = 0; i < k.grid.sizes[d] && x[d].size() > 1; ++i)
          spacings[d].push_back(spacing_at(x[d], i) *
                                std::exp(-logarithms[d] / (2 * std::max(n_counted, 1.))));
      return spacings;
    }

    /// The directions whose coupling is, on average, not much weaker than the strongest.
    unsigned int strong_directions(const GridMatrix &k)
    {
      // Each of a few thousand nodes has one vote, which it shares out by its couplings.
      const NodeGrid &grid = k.grid;
      std::array<double, 3> strength = {};
      for (const Triple &node : grid.scattered_nodes(2048))
      {
        const std::array<double, 3> shares = couplings_of(k, node);
        const double total = shares[0] + shares[1] + shares[2];
        for (std::size_t d = 0; d < 3 && total > 0; ++d)
          strength[d] += shares[d] / total;
      }

      // Coarsening divides a direction's strength by 4, so the ratio stays below 2.
      const double strongest = *std::max_element(strength.begin(), strength.end());
      unsigned int strong = 0;
      for (std::size_t d = 0; d < 3; ++d)
        if (grid.sizes[d] > 1 && !(strength[d] < 0.5 * strongest))
          strong |= 1U << d;
      return strong;
    }

    /// A step without its parts along other directions than these, by numbers.
    constexpr auto projections = []
    {
      std::array<std::array<int, n_steps_around>, 8> table = {};
      for (unsigned int directions = 0; directions < 8; ++directions)
        for (int number = 0; number < n_steps_around; ++number)
        {
          Triple step = step_with(number);
          for (unsigned int d = 0; d < 3; ++d)
            step[d] *= directions >> d & 1U;
          table[directions][number] = number_of(step);
        }
      return table;
    }();

    /// Numbers the nodes that lie up to two steps away.
    constexpr std::ptrdiff_t wide_offset(const Triple &step)
    {
      return step[0] + 5 * step[1] + 25 * step[2];
    }

    /// What a node's row sum adds to the diagonal, once the row is summed along the other
    /// directions than these. On a face across those, it is mostly the coupling to that face,
    /// which that sum would cancel.
    double leak_of(const GridMatrix &k, const Triple &node, const unsigned int directions)
    {
      unsigned int at_end = 0;
      for (unsigned int d = 0; d < 3; ++d)
        if (k.grid.ghosts[d] > 0 && !k.grid.periodic[d] &&
            (node[d] == 0 || node[d] + 1 == k.grid.sizes[d]))
          at_end |= 1U << d;
      return at_end == 0 || (at_end & directions) != 0 ? std::max(k.row_sum(node), 0.) : 0;
    }
  } // namespace

  bool Coarsening::keep_large_cells(const GridMatrix &stiffness, const Coordinates &coordinates)
  {
    const auto is_uneven = [](const std::vector<double> &x)
    {
      Extent sizes;
      for (std::size_t i = 0; i < x.size() && x.size() > 2; ++i)
        sizes.add(spacing_at(x, static_cast<std::ptrdiff_t>(i)));
      return sizes.largest > 2.5 * sizes.least && !sizes.is_empty();
    };
    if (std::bitset<3>(fine.long_directions()).count() < 2 ||
        std::none_of(coordinates.begin(), coordinates.end(), is_uneven))
      return false;

    // A node can go if the one before it stays, and so can one beside a Dirichlet face.
    const Coordinates spacings = scaled_spacings(stiffness, coordinates);
    double least = HUGE_VAL;
    for (const std::vector<double> &sizes : spacings)
      for (std::size_t i = 1; i + 1 < sizes.size(); ++i)
        least = std::min(least, sizes[i]);
    for (std::size_t d = 0; d < 3; ++d)
      for (std::ptrdiff_t i = 0; i < fine.sizes[d]; ++i)
      {
        const bool may_go =
          i == 0 ? fine.first_coarse[d] == 1 : !kept[d].empty() && kept[d].back() == i - 1;
        if (fine.sizes[d] > 2 && may_go && spacings[d][i] <= 2 * least)
          along |= 1U << d;
        else
          kept[d].push_back(i);
      }
    return along != 0;
  }

  Coarsening::Coordinates Coarsening::coarse_coordinates(const Coordinates &coordinates) const
  {
    Coordinates found;
    for (std::size_t d = 0; d < 3; ++d)
      for (const std::ptrdiff_t i : kept[d])
        found[d].push_back(coordinates[d][i]);
    return found;
  }

  Coarsening::Coarsening(const GridMatrix &stiffness, const Coordinates &coordinates)
    : fine(stiffness.grid)
    , coarse(fine)
  {
    is_regular = !keep_large_cells(stiffness, coordinates);
    if (is_regular)
    {
      along = strong_directions(stiffness);
      coarse = fine.coarsened(along);
    }
    for (std::size_t d = 0; d < 3; ++d)
      if (is_regular)
      {
        kept[d].resize(coarse.sizes[d]);
        for (std::ptrdiff_t i = 0; i < coarse.sizes[d]; ++i)
          kept[d][i] = fine.kept_node({i, i, i}, along)[d];
      }
      else
        coarse.sizes[d] = static_cast<std::ptrdiff_t>(kept[d].size());

    for (std::size_t length = 0; length <= 3; ++length)
      for (int number = 0; number < n_steps_around; ++number)
        if (const unsigned int directions = directions_of(step_with(number));
            (directions & ~along) == 0 && std::bitset<3>(directions).count() == length)
          steps.push_back(number);

    n_rows = static_cast<std::ptrdiff_t>(steps.size());
    weights = coarse.make_array<double>(n_rows);
    coarse.for_nodes([&](const Triple &node) { find_weights(stiffness, node); });
    coarse.copy_to_ghosts(weights.data(), n_rows);

    // In one turn, no two coarse nodes add to the same fine one.
    ones = fine.make_array<double>();
    for (std::ptrdiff_t row = 0; row < n_rows; ++row)
      coarse.for_nodes(
        [&, step = all_steps[steps[row]]](const Triple &coarse_node)
        {
          const double weight = weights[coarse.index(coarse_node, n_rows) + row * coarse.pitch(0)];
          if (Triple node = kept_node(coarse_node) + step; weight != 0 && fine.wrap(node))
            ones[fine.index(node)] += weight;
        });
    fine.copy_to_ghosts(ones.data());
  }

  // A fine node lies between kept nodes along some directions. Its row is summed along all others,
  // and it takes the value that solves this shorter equation. The neighbours in that equation are
  // nearer to the kept node, so their weights are known.
  void Coarsening::find_weights(const GridMatrix &k, const Triple &coarse_node)
  {
    const Triple centre = kept_node(coarse_node);
    double *dst = &weights[coarse.index(coarse_node, n_rows)];
    double found[n_steps_around] = {};
    found[no_step] = dst[0] = 1;
    for (std::size_t row = 1; row < steps.size(); ++row)
    {
      const Triple step = all_steps[steps[row]];
      const unsigned int directions = directions_of(step);
      Triple node = centre + step;
      bool lies_between = fine.wrap(node);
      for (std::size_t d = 0; d < 3; ++d)
        lies_between = lies_between &&
                       (step[d] == 0 || (is_regular ? (node[d] & 1) != fine.first_coarse[d]
                                                    : !std::binary_search(kept[d].begin(),
                                                                          kept[d].end(), node[d])));
      if (!lies_between)
        continue;

      double pull[n_steps_around] = {};
      const double *own = &k.values[k.start_of(node)];
      for (std::size_t n = 0; n < k.steps.size(); ++n)
        pull[projections[directions][k.steps[n]]] -= own[k.neighbours[n].weight];

      // Without the entries of the wrong sign, the weights lie between 0 and 1.
      double diagonal = leak_of(k, node, directions);
      for (const int number : steps)
        diagonal += number != no_step ? std::max(pull[number], 0.) : 0;
      double sum = 0;
      for (unsigned int part = directions; part != 0; part = (part - 1) & directions)
      {
        const int back = projections[part][2 * no_step - steps[row]];
        sum += std::max(pull[back], 0.) * found[steps[row] + back - no_step];
      }
      found[steps[row]] = dst[row * coarse.pitch(0)] = diagonal > 0 ? sum / diagonal : 0;
    }
  }

  GridMatrix Coarsening::coarse_matrix(const GridMatrix &matrix, const bool lumped) const
  {
    GridMatrix result(coarse, lumped ? GridMatrix::Shape::none : GridMatrix::Shape::all);
    if (!lumped)
      set_couplings(result, matrix);

    // The row sums are P' (A (P 1)).
    Array<double> product(fine.n_stored());
    fine.for_nodes(
      [&](const Triple &node)
      {
        const double *entries = &matrix.values[matrix.start_of(node)];
        const double *x = &ones[fine.index(node)];
        double sum = entries[0] * x[0];
        for (const kernels::Neighbour &neighbour : matrix.neighbours)
          sum += entries[neighbour.weight] * (x[neighbour.values] - x[0]);
        product[fine.index(node)] = sum;
      });
    coarse.for_nodes(
      [&](const Triple &coarse_node)
      {
        double &sum = result.values[result.start_of(coarse_node)];
        for_column(coarse_node, [&](const Triple &node, const Triple &, const double weight)
                   { sum += weight * product[fine.index(node)]; });
      });
    coarse.copy_to_ghosts(result.values.data(), result.n_rows);
    return result;
  }

  void Coarsening::set_couplings(GridMatrix &result, const GridMatrix &k) const
  {
    std::vector<std::ptrdiff_t> wide_steps;
    for (const int number : k.steps)
      wide_steps.push_back(wide_offset(step_with(number)));

    coarse.for_nodes(
      [&](const Triple &coarse_node)
      {
        // K times the column of P, around the kept node.
        double around[125] = {};
        double *image = around + wide_offset({2, 2, 2});
        for_column(coarse_node,
                   [&](const Triple &node, const Triple &step, const double weight)
                   {
                     const double *own = &k.values[k.start_of(node)];
                     double *dst = image + wide_offset(step);
                     double diagonal = own[0];
                     for (std::size_t n = 0; n < wide_steps.size(); ++n)
                     {
                       dst[wide_steps[n]] += weight * own[k.neighbours[n].weight];
                       diagonal -= own[k.neighbours[n].weight];
                     }
                     dst[0] += weight * diagonal;
                   });

        // Its products with the columns of the later neighbours.
        for (std::size_t n = result.steps.size() / 2; n < result.steps.size(); ++n)
        {
          const Triple step = step_with(result.steps[n]);
          const Triple other = coarse_node + step;
          Triple distance = step;
          for (std::size_t d = 0; d < 3; ++d)
            if (other[d] >= 0 && other[d] < coarse.sizes[d])
              distance[d] = kept[d][other[d]] - kept[d][coarse_node[d]];
            else
              distance[d] *= fine.sizes[d] - kept[d].back() + kept[d].front();
          const double *column = &weights[coarse.index(other, n_rows)];
          double sum = 0;
          for (std::ptrdiff_t row = 0; row < n_rows; ++row)
            if (const Triple at = distance + all_steps[steps[row]];
                std::abs(at[0]) <= 2 && std::abs(at[1]) <= 2 && std::abs(at[2]) <= 2)
              sum += column[row * coarse.pitch(0)] * image[wide_offset(at)];
          result.values[result.start_of(coarse_node) + result.neighbours[n].weight] = sum;
        }
      });
  }
} // namespace fracdeal::internal::multigrid
