#include "space/stencil/tensor_rule.h"

#include <deal.II/base/quadrature_lib.h>

#include <algorithm>

namespace fracdeal::internal
{
  namespace
  {
    /// The Gauss rule of n points in each cell.
    AxisRule in_cells(const Axis &axis, const unsigned int n)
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

    /// The points of a rule as deal.II's mapping rounds them: each is the sum over its cell's
    /// vertices, times their shape functions.
    class MappedPoints
    {
    public:
      MappedPoints(std::shared_ptr<const TensorRule> rule, std::vector<Axis> axes)
        : rule(std::move(rule))
        , axes(std::move(axes))
      {
      }

      void
      operator()(const unsigned int d, const std::size_t line, const Range along, double *dst) const
      {
        if (d >= axes.size())
          return static_cast<void>(std::fill_n(dst, along.size(), 0.));
        const std::size_t n_y = rule->along[1].coordinates.size();
        Stop stops[3] = {{}, stop_at(1, line % n_y), stop_at(2, line / n_y)};
        for (std::size_t i = along.begin; i < along.end; ++i)
        {
          stops[0] = stop_at(0, i);
          double sum = 0;
          for (unsigned int vertex = 0; vertex < (1U << axes.size()); ++vertex)
            sum += stops[0].hats[vertex & 1] * stops[1].hats[(vertex >> 1) & 1] *
                   stops[2].hats[vertex >> 2] * stops[d].ends[(vertex >> d) & 1];
          *dst++ = sum;
        }
      }

    private:
      /// A point on one axis: the ends of its cell, and their hat functions there.
      struct Stop
      {
        double ends[2] = {};
        double hats[2] = {1, 0};
      };

      Stop stop_at(const unsigned int d, const std::size_t point) const
      {
        if (d >= axes.size())
          return {};
        const AxisRule &along = rule->along[d];
        unsigned int q = 0;
        while (point >= along.point(q + 1, 0))
          ++q;
        const std::size_t node = along.first_node + point - q * along.n_groups;
        return {{axes[d].lines[node], axes[d].lines[node + along.nodes_per_group - 1]},
                {along.hat(0, q), along.hat(1, q)}};
      }

      std::shared_ptr<const TensorRule> rule;
      std::vector<Axis> axes;
    };
  } // namespace

  AxisRule AxisRule::gauss(const Axis &axis, const unsigned int degree)
  {
    return in_cells(axis, degree + 1);
  }

  AxisRule AxisRule::midpoints(const Axis &axis)
  {
    return in_cells(axis, 1);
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

  double AxisRule::pair(const unsigned int a,
                        const unsigned int b,
                        const unsigned int q,
                        const bool slopes) const
  {
    return slopes ? (a == b ? 1 : -1) / (cell_size * cell_size) : hat(a, q) * hat(b, q);
  }

  TensorRule TensorRule::volume(const BoxNodes &nodes,
                                const Discretization discretization,
                                const unsigned int degree)
  {
    TensorRule rule;
    for (std::size_t d = 0; d < nodes.box.dim(); ++d)
      rule.along[d] = discretization == Discretization::finite_elements
                        ? AxisRule::gauss(nodes.box.axes[d], degree)
                        : AxisRule::trapezoid(nodes.box.axes[d], nodes.not_fixed(d));
    return rule;
  }

  TensorRule TensorRule::face(const BoxNodes &nodes,
                              const Discretization discretization,
                              const std::size_t d,
                              const unsigned int side,
                              const unsigned int degree)
  {
    TensorRule rule = volume(nodes, discretization, degree);
    const std::size_t node = side * (nodes.count(d) - 1);
    rule.along[d] = AxisRule::values(nodes.box.axes[d], {node, node + 1});
    return rule;
  }

  TensorRule TensorRule::diffusion(const BoxNodes &nodes,
                                   const Discretization discretization,
                                   const std::size_t d,
                                   const unsigned int degree)
  {
    TensorRule rule = volume(nodes, discretization, degree);
    if (discretization == Discretization::finite_differences)
      rule.along[d] = AxisRule::midpoints(nodes.box.axes[d]);
    return rule;
  }

  PointSet TensorRule::points(const Box &box) const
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

    if (std::any_of(along.begin(), along.end(),
                    [](const AxisRule &axis) { return axis.points_per_group > 1; }))
    {
      PointSet mapped = {grid.sizes, MappedPoints(rule, box.axes), {}, nullptr};
      std::fill_n(mapped.changes_with.begin(), box.dim(), 7);
      grid.as_mapped = std::make_shared<const PointSet>(std::move(mapped));
    }
    return grid;
  }
} // namespace fracdeal::internal
