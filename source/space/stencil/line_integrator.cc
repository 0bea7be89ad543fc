// The entry between the nodes a and b is the sum over the points of c times one factor per axis,
// AxisRule::pair(). So each line of points is summed along x once, and then added to the diagonals
// with the factors of y and z.

#include "space/stencil/line_integrator.h"

#include "base/require.h"
#include "kernels/simd_kernels.h"

namespace fracdeal::internal
{
  using kernels::simd;

  namespace
  {
    /// A point along y or z at which the hat function of a row's node does not vanish.
    struct Touch
    {
      std::size_t point;

      /// For each node of the point's group: the step to it, and the factor of its entry.
      std::vector<std::pair<int, double>> factors;
    };

    std::vector<Touch> points_touching(const BoxNodes &nodes,
                                       const StencilTerm &term,
                                       const std::size_t d,
                                       const std::size_t unknown)
    {
      // The first unknown of a periodic direction has the last node too.
      std::vector<std::size_t> own_nodes = {nodes.free(d).begin + unknown};
      if (nodes.is_periodic(d) && unknown == 0)
        own_nodes.push_back(nodes.count(d) - 1);

      const AxisRule &rule = term.rule.along[d];
      std::vector<Touch> touches;
      for (const std::size_t node : own_nodes)
        for (unsigned int a = 0; a < rule.nodes_per_group; ++a)
        {
          if (node < rule.first_node + a || node >= rule.first_node + a + rule.n_groups)
            continue;
          for (unsigned int q = 0; q < rule.points_per_group; ++q)
          {
            Touch &touch =
              touches.emplace_back(Touch{rule.point(q, node - a - rule.first_node), {}});
            for (unsigned int b = 0; b < rule.nodes_per_group; ++b)
              touch.factors.emplace_back(static_cast<int>(b) - static_cast<int>(a),
                                         rule.weights[touch.point] *
                                           rule.pair(a, b, q, term.derivative == d));
          }
        }
      return touches;
    }

    /// The sums of a term over a line of points, toward the neighbours -1, 0 and 1 of each node.
    void sum_along_x(std::vector<double> &sums, const StencilTerm &term, const std::size_t line)
    {
      const AxisRule &x = term.rule.along[0];
      const std::size_t n_nodes = sums.size() / 3;
      Array<double> values(x.coordinates.size());
      term.coefficient(line, {0, values.size()}, values.data());
      simd().multiply(values.data(), values.data(), x.weights.data(), nullptr, values.size());

      std::fill(sums.begin(), sums.end(), 0.);
      for (unsigned int q = 0; q < x.points_per_group; ++q)
        for (unsigned int a = 0; a < x.nodes_per_group; ++a)
          for (unsigned int b = 0; b < x.nodes_per_group; ++b)
          {
            double *target = &sums[(1 + b - a) * n_nodes + x.first_node + a];
            simd().combine(target, 1, target, x.pair(a, b, q, term.derivative == 0),
                           &values[x.point(q, 0)], x.n_groups);
          }
    }

    void add_term(StencilRows &rows,
                  const StencilLayout &layout,
                  const StencilTerm &term,
                  const std::size_t j,
                  const std::size_t k)
    {
      std::vector<double> sums(3 * rows.n_nodes);
      const int reach = static_cast<int>(term.rule.along[0].nodes_per_group) - 1;
      const auto add = [&](const int step_y, const int step_z, const double factor)
      {
        for (int step_x = -reach; step_x <= reach; ++step_x)
          if (const std::size_t diagonal = layout.diagonal_of({step_x, step_y, step_z});
              diagonal > 0 || !term.derivative)
            simd().combine(&rows.at(diagonal, 0), 1, &rows.at(diagonal, 0), factor,
                           &sums[(step_x + 1) * rows.n_nodes], rows.n_nodes);
      };

      const std::vector<Touch> along_y = points_touching(*layout.nodes, term, 1, j);
      for (const Touch &z : points_touching(*layout.nodes, term, 2, k))
        for (const Touch &y : along_y)
        {
          sum_along_x(sums, term, term.rule.line(y.point, z.point));
          for (const auto &[step_z, factor_z] : z.factors)
            for (const auto &[step_y, factor_y] : y.factors)
              add(step_y, step_z, factor_y * factor_z);
        }
    }
  } // namespace

  StencilRows integrate_line(const StencilLayout &layout,
                             const std::size_t n_diagonals,
                             const std::vector<StencilTerm> &terms,
                             const std::size_t j,
                             const std::size_t k)
  {
    const BoxNodes &nodes = *layout.nodes;
    const std::size_t n_nodes = nodes.count(0);
    StencilRows rows = {n_nodes, std::vector<double>(n_diagonals * n_nodes), {}};

    // Diffusion adds nothing to the sum of a row, so that is taken before the diffusion drowns the
    // other terms' digits.
    auto term = terms.begin();
    for (; term != terms.end() && !term->derivative; ++term)
      add_term(rows, layout, *term, j, k);
    for (std::size_t diagonal = 1; diagonal < n_diagonals; ++diagonal)
      simd().combine(&rows.at(0, 0), 1, &rows.at(0, 0), 1, &rows.at(diagonal, 0), n_nodes);
    for (; term != terms.end(); ++term)
      add_term(rows, layout, *term, j, k);

    for (std::size_t diagonal = 0; diagonal < n_diagonals && nodes.is_periodic(0); ++diagonal)
      rows.at(diagonal, 0) += rows.at(diagonal, n_nodes - 1);

    // In an inner line only the first and the last row can have a Dirichlet neighbour.
    const auto is_outer = [&](const std::size_t d, const std::size_t unknown)
    { return d < nodes.box.dim() && (unknown == 0 || unknown + 1 == nodes.box.sizes[d]); };
    const std::size_t n_rows = nodes.box.sizes[0];
    const std::size_t stride =
      is_outer(1, j) || is_outer(2, k) ? 1 : std::max<std::size_t>(n_rows - 1, 1);
    for (std::size_t row = 0; row < n_rows; row += stride)
      for (Index diagonal = 1; diagonal < n_diagonals; ++diagonal)
        if (double &value = rows.at(diagonal, nodes.free(0).begin + row);
            value != 0 && nodes.is_dirichlet(layout.neighbour({row, j, k}, diagonal)))
        {
          rows.couplings.push_back({static_cast<Index>(row), diagonal, value});
          rows.at(0, nodes.free(0).begin + row) -= std::exchange(value, 0);
        }
    return rows;
  }
} // namespace fracdeal::internal
