#pragma once

// The points and weights from which MeshSampler makes its rules.

#include "base/parallel.h"
#include "space/integration.h"
#include "space/sampler.h"
#include "space/vector_block.h"

namespace fracdeal::internal
{
  constexpr std::size_t points_per_task = 1024;

  template <int dim>
  using Coordinates = std::array<double, dim>;

  template <int dim>
  Coordinates<dim> coordinates_of(const dealii::Point<dim> &point)
  {
    Coordinates<dim> result;
    for (unsigned int d = 0; d < dim; ++d)
      result[d] = point[d];
    return result;
  }

  /// Groups of points, each of which adds to a few unknowns: a cell, a face or a node.
  template <int dim>
  struct Groups
  {
    std::size_t points_per_group = 1;
    std::size_t dofs_per_group = 1;
    std::vector<Coordinates<dim>> points;
    std::vector<double> weights;
    std::vector<Index> dofs;
    std::vector<Label> labels;

    /// On the boundary `points` are snapped(), and these are as the mapping gave them.
    std::vector<Coordinates<dim>> mapped;

    /// By group, point and unknown. If all groups have the same, it is stored once.
    std::vector<double> shapes = {1};

    void add_point(const Index dof,
                   const Coordinates<dim> &point,
                   const double weight,
                   const Label label)
    {
      dofs.push_back(dof);
      labels.push_back(label);
      points.push_back(point);
      weights.push_back(weight);
    }

    template <typename Cell>
    void add_group(const Cell &cell,
                   const dealii::FEValuesBase<dim> &values,
                   std::vector<dealii::types::global_dof_index> &indices,
                   const Label label)
    {
      labels.push_back(label);
      cell->get_dof_indices(indices);
      dofs.insert(dofs.end(), indices.begin(), indices.end());
      for (const unsigned int q : values.quadrature_point_indices())
      {
        points.push_back(coordinates_of(values.quadrature_point(q)));
        weights.push_back(values.JxW(q));
      }
    }

    void gather(const Communicator &mesh_ranks)
    {
      points_per_group =
        static_cast<std::size_t>(mesh_ranks.max(static_cast<double>(points_per_group)));
      points = mesh_ranks.concatenate(std::move(points));
      weights = mesh_ranks.concatenate(std::move(weights));
      dofs = mesh_ranks.concatenate(std::move(dofs));
      labels = mesh_ranks.concatenate(std::move(labels));
      mapped = mesh_ranks.concatenate(std::move(mapped));
    }

    /// For single points: keeps those whose unknowns are flagged.
    void keep(const std::vector<bool> &flags)
    {
      Groups kept;
      for (std::size_t k = 0; k < dofs.size(); ++k)
        if (flags[dofs[k]])
        {
          kept.add_point(dofs[k], points[k], weights[k], labels[k]);
          if (!mapped.empty())
            kept.mapped.push_back(mapped[k]);
        }
      *this = std::move(kept);
    }

    /// The threads form the sums of the groups, which are then added in order. So the result does
    /// not depend on the threads.
    void add_to(const FieldReader &read, double *dst) const
    {
      const std::size_t n_groups = dofs.size() / dofs_per_group;
      const std::size_t per_task = divide_up(points_per_task, points_per_group);
      const std::size_t per_round = std::min(n_groups, 32 * per_task * n_threads());
      const std::size_t per_shape = points_per_group * dofs_per_group;
      std::vector<double> sums;
      for (std::size_t first = 0; first < n_groups; first += per_round)
      {
        sums.assign(std::min(per_round, n_groups - first) * dofs_per_group, 0.);
        for_chunks(sums.size() / dofs_per_group, per_task,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     const std::size_t first_point = (first + begin) * points_per_group;
                     std::vector<double> values((end - begin) * points_per_group);
                     read(0, {first_point, first_point + values.size()}, values.data());
                     for (std::size_t group = begin; group < end; ++group)
                     {
                       const double *shape =
                         shapes.data() +
                         (shapes.size() > per_shape ? (first + group) * per_shape : 0);
                       for (std::size_t q = (first + group) * points_per_group;
                            q < (first + group + 1) * points_per_group; ++q)
                       {
                         const double value = weights[q] * values[q - first_point];
                         for (std::size_t i = 0; i < dofs_per_group; ++i)
                           sums[group * dofs_per_group + i] += value * *shape++;
                       }
                     }
                   });
        for (std::size_t i = 0; i < sums.size(); ++i)
          dst[dofs[first * dofs_per_group + i]] += sums[i];
      }
    }
  };

  template <int dim>
  Rule rule_of(Groups<dim> groups)
  {
    const auto shared = std::make_shared<const Groups<dim>>(std::move(groups));
    const auto list_of = [&](const std::vector<Coordinates<dim>> &points) {
      return PointSet::list(shared, points.empty() ? nullptr : points[0].data(), dim,
                            points.size());
    };
    PointSet points = list_of(shared->points);
    points.set_labels(shared->labels, shared->points_per_group);
    if (!shared->mapped.empty())
      points.as_mapped = std::make_shared<const PointSet>(list_of(shared->mapped));
    return {{std::move(points),
             [shared](const FieldReader &read, double *dst) { shared->add_to(read, dst); }}};
  }
} // namespace fracdeal::internal
