#include "space/stencil/box_sampler.h"

#include "base/parallel.h"
#include "base/require.h"
#include "kernels/simd_kernels.h"

namespace fracdeal::internal
{
  namespace
  {
    using kernels::simd;

    constexpr std::size_t points_per_task = 8192;

    /// Adds the integrals of a field against the hat functions, over some groups along each axis.
    void add_groups(const BoxNodes &nodes,
                    const TensorRule &rule,
                    const std::array<Range, 3> &groups,
                    const FieldReader &read,
                    double *dst)
    {
      const auto &[x, y, z] = rule.along;
      const std::size_t n = groups[0].size();
      const Range along = x.nodes_of(groups[0]);
      std::vector<double> values(n);
      std::vector<double> sums(along.size());

      // The integrals along one line of points.
      const auto integrate = [&, &x = x](const std::size_t line)
      {
        std::fill(sums.begin(), sums.end(), 0.);
        for (unsigned int q = 0; q < x.points_per_group; ++q)
        {
          const std::size_t first = x.point(q, groups[0].begin);
          read(line, {first, first + n}, values.data());
          simd().multiply(values.data(), values.data(), &x.weights[first], nullptr, n);
          for (unsigned int a = 0; a < x.nodes_per_group; ++a)
            simd().combine(&sums[a], 1, &sums[a], x.hat(a, q), values.data(), n);
        }
      };

      for (std::size_t gz = groups[2].begin; gz < groups[2].end; ++gz)
        for (std::size_t gy = groups[1].begin; gy < groups[1].end; ++gy)
          for (unsigned int qz = 0; qz < z.points_per_group; ++qz)
            for (unsigned int qy = 0; qy < y.points_per_group; ++qy)
            {
              integrate(rule.line(y.point(qy, gy), z.point(qz, gz)));
              const double weight = y.weights[y.point(qy, gy)] * z.weights[z.point(qz, gz)];
              for (unsigned int c = 0; c < z.nodes_per_group; ++c)
                for (unsigned int b = 0; b < y.nodes_per_group; ++b)
                  nodes.add_to_line(dst, along, y.first_node + gy + b, z.first_node + gz + c,
                                    weight * y.hat(b, qy) * z.hat(c, qz), sums.data());
            }
    }

    /// The same over all groups, on all threads. These take slabs across one axis. Neighbouring
    /// slabs of cells share nodes, so all even ones go before all odd ones, and the sums do not
    /// depend on the threads.
    void add_all_groups(const BoxNodes &nodes,
                        const TensorRule &rule,
                        const FieldReader &read,
                        double *dst)
    {
      std::array<Range, 3> all = {};
      std::size_t across = 0;
      std::size_t n_points = 1;
      for (std::size_t d = 0; d < 3; ++d)
      {
        all[d] = {0, rule.along[d].n_groups};
        across = all[d].size() >= 16 ? d : across;
        n_points *= rule.along[d].coordinates.size();
      }
      if (n_points == 0)
        return;

      const std::size_t n_groups = all[across].size();
      const std::size_t thickness = divide_up(points_per_task * n_groups, n_points);
      const std::size_t n_slabs = divide_up(n_groups, thickness);
      const std::size_t n_turns = rule.along[across].nodes_per_group;
      for (std::size_t turn = 0; turn < n_turns; ++turn)
        for_indices(divide_up(n_slabs - turn, n_turns), 1,
                    [&](const std::size_t task)
                    {
                      const std::size_t begin = (task * n_turns + turn) * thickness;
                      std::array<Range, 3> slab = all;
                      slab[across] = {begin, std::min(n_groups, begin + thickness)};
                      add_groups(nodes, rule, slab, read, dst);
                    });
    }

    RulePart part_of(const std::shared_ptr<const BoxNodes> &nodes, const TensorRule &rule)
    {
      return {rule.points(), [nodes, rule](const FieldReader &read, double *dst)
              { add_all_groups(*nodes, rule, read, dst); }};
    }
  } // namespace

  Rule BoxSampler::cell_load() const
  {
    return {part_of(nodes, TensorRule::volume(*nodes))};
  }

  Rule BoxSampler::boundary_load(const BoundaryIds &ids) const
  {
    Rule rule;
    for (const dealii::types::boundary_id id : ids)
    {
      AssertIndexRange(id, 2 * nodes->box.dim());
      rule.push_back(part_of(nodes, TensorRule::face(*nodes, id / 2, id % 2)));
      rule.back().points.set_labels({id});
    }
    return rule;
  }

  Rule BoxSampler::nodal_values(const bool only_free) const
  {
    TensorRule rule;
    for (std::size_t d = 0; d < nodes->box.dim(); ++d)
      rule.along[d] = AxisRule::values(nodes->box.axes[d],
                                       only_free ? nodes->free(d) : Range{0, nodes->count(d)});
    return {part_of(nodes, rule)};
  }

  Rule BoxSampler::boundary_values([[maybe_unused]] const BoundaryIds &ids) const
  {
    // Where a Dirichlet face meets a periodic one, both ends take the value of the lower.
    const std::size_t dim = nodes->box.dim();
    const auto coordinates = std::make_shared<std::vector<double>>();
    std::vector<Index> targets;
    std::vector<Label> labels;
    nodes->for_constrained(
      [&](const BoxNodes::Node &node)
      {
        if (!nodes->is_dirichlet(node))
          return;
        labels.push_back(nodes->dirichlet_id(node));
        Assert(ids.empty() || ids.count(labels.back()) > 0, dealii::ExcNotImplemented());
        const Place place = nodes->place(nodes->master(node));
        coordinates->insert(coordinates->end(), place.data(), place.data() + dim);
        targets.push_back(static_cast<Index>(nodes->dof(node) - nodes->box.n_free));
      });

    PointSet points = PointSet::list(coordinates, coordinates->data(),
                                     static_cast<unsigned int>(dim), targets.size());
    points.set_labels(std::move(labels));
    return {{std::move(points), [targets = std::move(targets)](const FieldReader &read, double *z)
             {
               for_chunks(targets.size(), points_per_task,
                          [&](const std::size_t begin, const std::size_t end)
                          {
                            std::vector<double> values(end - begin);
                            read(0, {begin, end}, values.data());
                            for (std::size_t i = begin; i < end; ++i)
                              z[targets[i]] = values[i - begin];
                          });
             }}};
  }
} // namespace fracdeal::internal
