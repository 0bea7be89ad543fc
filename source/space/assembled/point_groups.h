#pragma once

#include "base/parallel.h"
#include "space/sampler.h"
#include "space/vector_block.h"

namespace fracdeal::internal
{
  /// Groups of points, each of which adds to a few unknowns: a cell, a face or a node.
  struct PointGroups
  {
    void resize(const std::size_t n_groups)
    {
      coordinates.resize(n_groups * points_per_group * dim);
      weights.resize(n_groups * points_per_group);
      dofs.resize(n_groups * dofs_per_group);
      labels.resize(n_groups);
    }

    /// Every rank gets the groups of all.
    void gather(const Communicator &ranks)
    {
      coordinates = ranks.concatenate(std::move(coordinates));
      weights = ranks.concatenate(std::move(weights));
      dofs = ranks.concatenate(std::move(dofs));
      labels = ranks.concatenate(std::move(labels));
    }

    /// The threads form the sums of the groups, which are then added in order. So the result does
    /// not depend on the threads.
    void add_to(const FieldReader &read, double *dst) const
    {
      const std::size_t per_task = divide_up(1024, points_per_group);
      const std::size_t per_round = 32 * per_task * n_threads();
      const std::size_t per_shape = points_per_group * dofs_per_group;
      std::vector<double> sums;
      for (std::size_t first = 0; first < labels.size(); first += per_round)
      {
        const auto sum_up = [&](const std::size_t begin, const std::size_t end)
        {
          const Range points = {(first + begin) * points_per_group,
                                (first + end) * points_per_group};
          std::vector<double> values(points.size());
          read(0, points, values.data());
          for (std::size_t group = begin, k = 0; group < end; ++group)
          {
            const double *shape =
              &shapes[shapes.size() > per_shape ? (first + group) * per_shape : 0];
            for (std::size_t q = 0; q < points_per_group; ++q, ++k)
            {
              const double value = weights[points.begin + k] * values[k];
              for (std::size_t i = 0; i < dofs_per_group; ++i)
                sums[group * dofs_per_group + i] += value * *shape++;
            }
          }
        };
        sums.assign(std::min(per_round, labels.size() - first) * dofs_per_group, 0.);
        for_chunks(sums.size() / dofs_per_group, per_task, sum_up);
        for (std::size_t i = 0; i < sums.size(); ++i)
          dst[dofs[first * dofs_per_group + i]] += sums[i];
      }
    }

    unsigned int dim;
    std::size_t points_per_group = 1;
    std::size_t dofs_per_group = 1;

    /// By group, point and unknown. If all groups have the same, it is stored once.
    std::vector<double> shapes = {1};

    std::vector<double> coordinates = {};
    std::vector<double> weights = {};
    std::vector<Index> dofs = {};
    std::vector<Label> labels = {};
  };

  inline RulePart part_of(PointGroups groups)
  {
    const auto shared = std::make_shared<const PointGroups>(std::move(groups));
    PointSet points =
      PointSet::list(shared, shared->coordinates.data(), shared->dim, shared->weights.size());
    points.set_labels(shared->labels, shared->points_per_group);
    return {std::move(points),
            [shared](const FieldReader &read, double *dst) { shared->add_to(read, dst); }};
  }
} // namespace fracdeal::internal
