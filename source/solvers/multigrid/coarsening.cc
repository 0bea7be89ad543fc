#include "solvers/multigrid/coarsening.h"

#include <bitset>
#include <cmath>

namespace fracdeal::internal::multigrid
{
  namespace
  {
    /// The directions whose coupling is, on average, not much weaker than the strongest.
    unsigned int strong_directions(const GridMatrix &k)
    {
      // Each of a few thousand nodes has one vote, which it shares out by its couplings.
      const NodeGrid &grid = k.grid;
      std::array<double, 3> strength = {};
      for (const Triple &node : grid.scattered_nodes(2048))
      {
        const double *own = &k.values[k.start_of(node)];
        double sides[3][3] = {};
        for (std::size_t n = 0; n < k.steps.size(); ++n)
          for (std::size_t d = 0; d < 3; ++d)
            sides[d][step_with(k.steps[n])[d] + 1] -= own[k.neighbours[n].weight];
        std::array<double, 3> shares = {};
        for (std::size_t d = 0; d < 3; ++d)
          shares[d] = std::max({sides[d][0], sides[d][2], 0.});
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

    constexpr auto all_steps = []
    {
      std::array<Triple, n_steps_around> table = {};
      for (int number = 0; number < n_steps_around; ++number)
        table[number] = step_with(number);
      return table;
    }();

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

  Coarsening::Coarsening(const GridMatrix &stiffness)
    : along(strong_directions(stiffness))
    , fine(stiffness.grid)
    , coarse(fine.coarsened(along))
  {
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
          if (Triple node = fine.kept_node(coarse_node, along) + step;
              weight != 0 && fine.wrap(node))
            ones[fine.index(node)] += weight;
        });
    fine.copy_to_ghosts(ones.data());
  }

  // A fine node lies between kept nodes along some directions. Its row is summed along all others,
  // and it takes the value that solves this shorter equation. The neighbours in that equation are
  // nearer to the kept node, so their weights are known.
  void Coarsening::find_weights(const GridMatrix &k, const Triple &coarse_node)
  {
    const Triple centre = fine.kept_node(coarse_node, along);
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
        lies_between = lies_between && (step[d] == 0 || (node[d] & 1) != fine.first_coarse[d]);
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

  template <typename F>
  void Coarsening::for_column(const Triple &coarse_node, const F &f) const
  {
    const Triple centre = fine.kept_node(coarse_node, along);
    const double *own = &weights[coarse.index(coarse_node, n_rows)];
    for (std::size_t row = 0; row < steps.size(); ++row)
      if (const double weight = own[row * coarse.pitch(0)]; weight != 0)
      {
        const Triple step = all_steps[steps[row]];
        Triple node = centre + step;
        fine.wrap(node);
        f(node, step, weight);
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
            if ((along >> d & 1U) != 0 &&
                !(fine.has_odd_period(d) && (other[d] < 0 || other[d] == coarse.sizes[d])))
              distance[d] *= 2;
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
