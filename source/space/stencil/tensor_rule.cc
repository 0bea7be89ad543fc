#include "space/stencil/tensor_rule.h"

#include <deal.II/base/quadrature_lib.h>

namespace fracdeal::internal
{
  AxisRule AxisRule::gauss(const Axis &axis, const unsigned int n)
  {
    const dealii::QGauss<1> unit_rule(n);
    AxisRule rule = {0, axis.n_cells(), 2, n, {}, axis.mean_cell_size(), {}, {}};
    for (unsigned int q = 0; q < n; ++q)
    {
      const double unit = rule.unit_points.emplace_back(unit_rule.point(q)[0]);
      for (std::size_t cell = 0; cell < axis.n_cells(); ++cell)
        rule.coordinates.push_back(axis.lines[cell] +
                                   unit * (axis.lines[cell + 1] - axis.lines[cell]));
      rule.weights.resize(rule.coordinates.size(), rule.cell_size * unit_rule.weight(q));
    }
    return rule;
  }

  AxisRule AxisRule::values(const Axis &axis, const Range nodes)
  {
    return {nodes.begin,
            nodes.size(),
            1,
            1,
            {0},
            axis.mean_cell_size(),
            {axis.lines.data() + nodes.begin, axis.lines.data() + nodes.end},
            std::vector<double>(nodes.size(), 1.)};
  }

  AxisRule AxisRule::trapezoid(const Axis &axis, const Range nodes)
  {
    AxisRule rule = values(axis, nodes);
    for (std::size_t node = nodes.begin; node < nodes.end; ++node)
      rule.weights[node - nodes.begin] =
        node == 0 || node == axis.n_cells() ? rule.cell_size / 2 : rule.cell_size;
    return rule;
  }

  TensorRule TensorRule::volume(const BoxNodes &nodes, const unsigned int degree)
  {
    TensorRule rule;
    for (std::size_t d = 0; d < nodes.box.dim(); ++d)
      rule.along[d] = nodes.has_differences
                        ? AxisRule::trapezoid(nodes.box.axes[d], nodes.not_fixed(d))
                        : AxisRule::gauss(nodes.box.axes[d], degree + 1);
    return rule;
  }

  TensorRule TensorRule::face(const BoxNodes &nodes,
                              const std::size_t d,
                              const unsigned int side,
                              const unsigned int degree)
  {
    TensorRule rule = volume(nodes, degree);
    const std::size_t node = side * (nodes.count(d) - 1);
    rule.along[d] = AxisRule::values(nodes.box.axes[d], {node, node + 1});
    return rule;
  }

  TensorRule
  TensorRule::diffusion(const BoxNodes &nodes, const std::size_t d, const unsigned int degree)
  {
    TensorRule rule = volume(nodes, degree);
    if (nodes.has_differences)
      rule.along[d] = AxisRule::gauss(nodes.box.axes[d], 1);
    return rule;
  }

  PointSet TensorRule::points() const
  {
    const auto rule = std::make_shared<const TensorRule>(*this);
    PointSet grid;
    grid.changes_with = {1, 2, 4};
    for (std::size_t d = 0; d < 3; ++d)
      grid.sizes[d] = along[d].coordinates.size();
    grid.coordinate =
      [rule](const unsigned int d, const std::size_t line, const Range part, double *dst)
    {
      const std::vector<double> &values = rule->along[d].coordinates;
      const std::size_t n_y = rule->along[1].coordinates.size();
      if (d == 0)
        std::copy(values.data() + part.begin, values.data() + part.end, dst);
      else
        std::fill_n(dst, part.size(), values[d == 1 ? line % n_y : line / n_y]);
    };
    return grid;
  }
} // namespace fracdeal::internal
