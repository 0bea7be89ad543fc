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
  } // namespace

  BoxNodes::Node
  neighbour_of(const BoxNodes &nodes, BoxNodes::Node node, const StencilLayout::Step &step)
  {
    for (std::size_t d = 0; d < 3; ++d)
    {
      const std::size_t last = nodes.count(d) - 1;
      Assert(nodes.is_periodic(d) || node[d] + step[d] <= last,
             dealii::ExcMessage("The step leaves the box."));
      node[d] = nodes.is_periodic(d) ? (node[d] + last + step[d]) % last : node[d] + step[d];
    }
    return node;
  }

  LineIntegrator::LineIntegrator(const StencilLayout &layout,
                                 const std::size_t n_diagonals,
                                 const std::vector<StencilTerm> &terms)
    : layout(layout)
    , nodes(*layout.nodes)
    , n_diagonals(n_diagonals)
    , terms(terms)
    , n_nodes(nodes.count(0))
    , first_free(nodes.free(0).begin)
    , table(n_diagonals * n_nodes)
    , values(2 * n_nodes)
    , sums(3 * n_nodes)
  {
    Assert(std::is_partitioned(terms.begin(), terms.end(),
                               [](const StencilTerm &term) { return !term.derivative; }),
           dealii::ExcInternalError());
  }

  void LineIntegrator::integrate(const std::size_t j, const std::size_t k)
  {
    std::fill(table.begin(), table.end(), 0.);

    // Diffusion adds nothing to the sum of a row, so that is taken before the diffusion drowns the
    // other terms' digits.
    std::size_t next = 0;
    for (; next < terms.size() && !terms[next].derivative; ++next)
      add_term(terms[next], j, k);
    for (std::size_t diagonal = 1; diagonal < n_diagonals; ++diagonal)
      simd().combine(entries(0), 1, entries(0), 1, entries(diagonal), n_nodes);
    for (; next < terms.size(); ++next)
      add_term(terms[next], j, k);

    join_periodic_ends();
    take_couplings(j, k);
  }

  void LineIntegrator::sum_along_x(const StencilTerm &term, const std::size_t line)
  {

    const AxisRule &x = term.rule.along[0];
    const std::size_t n_points = x.coordinates.size();
    term.coefficient(line, {0, n_points}, values.data());

    simd().multiply(values.data(), values.data(), x.weights.data(), nullptr, n_points);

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

  void LineIntegrator::add_term(const StencilTerm &term, const std::size_t j, const std::size_t k)
  {

    const int reach = static_cast<int>(term.rule.along[0].nodes_per_group) - 1;
    const auto add = [&](const int step_y, const int step_z, const double factor)
    {
      for (int step_x = -reach; step_x <= reach; ++step_x)
        if (const std::size_t diagonal = layout.diagonal_of({step_x, step_y, step_z});
            diagonal > 0 || !term.derivative)
        {
          AssertIndexRange(diagonal, n_diagonals);
          simd().combine(entries(diagonal), 1, entries(diagonal), factor,
                         &sums[(step_x + 1) * n_nodes], n_nodes);
        }
    };

    const std::vector<Touch> along_y = points_touching(nodes, term, 1, j);
    for (const Touch &z : points_touching(nodes, term, 2, k))
      for (const Touch &y : along_y)
      {
        sum_along_x(term, term.rule.line(y.point, z.point));
        for (const auto &[step_z, factor_z] : z.factors)
          for (const auto &[step_y, factor_y] : y.factors)
            add(step_y, step_z, factor_y * factor_z);
      }
  }

  void LineIntegrator::join_periodic_ends()
  {
    for (std::size_t diagonal = 0; diagonal < n_diagonals && nodes.is_periodic(0); ++diagonal)
      entries(diagonal)[0] += entries(diagonal)[n_nodes - 1];
  }

  void LineIntegrator::take_couplings(const std::size_t j, const std::size_t k)
  {
    couplings.clear();
    const std::size_t n_rows = nodes.box.sizes[0];
    const auto is_outer = [&](const std::size_t d, const std::size_t unknown)
    { return d < nodes.box.dim() && (unknown == 0 || unknown + 1 == nodes.box.sizes[d]); };

    // In an inner line only the first and the last row can have a Dirichlet neighbour.
    const std::size_t stride =
      is_outer(1, j) || is_outer(2, k) ? 1 : std::max<std::size_t>(n_rows - 1, 1);
    for (std::size_t row = 0; row < n_rows; row += stride)
    {
      const BoxNodes::Node node = {first_free + row, nodes.free(1).begin + j,
                                   nodes.free(2).begin + k};
      for (std::size_t diagonal = 1; diagonal < n_diagonals; ++diagonal)
        if (double &value = entries(diagonal)[node[0]];
            value != 0 && nodes.is_dirichlet(neighbour_of(nodes, node, layout.steps()[diagonal])))
        {
          couplings.push_back({row, diagonal, value});
          entries(0)[node[0]] -= std::exchange(value, 0);
        }
    }
  }
} // namespace fracdeal::internal
