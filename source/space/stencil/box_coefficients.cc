#include "space/stencil/box_coefficients.h"

#include "base/parallel.h"
#include "kernels/simd_kernels.h"

namespace fracdeal::internal
{
  namespace
  {
    /// `values` comes in blocks, each with `length` values for each of `n_points` points. Gives the
    /// means of each two neighbouring points, or the values of a single one.
    std::vector<double> pair_means(const std::vector<double> &values,
                                   const std::size_t n_points,
                                   const std::size_t length)
    {
      if (n_points == 1)
        return values;
      const std::size_t n_blocks = values.size() / (n_points * length);
      const std::size_t n = (n_points - 1) * length;
      std::vector<double> means(n_blocks * n);
      for (std::size_t block = 0; block < n_blocks; ++block)
      {
        const double *first = &values[block * n_points * length];
        kernels::simd().combine(&means[block * n], 0.5, first, 0.5, first + length, n);
      }
      return means;
    }

    CoefficientRange range_of(const FieldPointer &field, const TensorRule &rule)
    {
      if (!field)
        return {};
      const AxisRule &x = rule.along[0];
      const AxisRule &y = rule.along[1];
      const AxisRule &z = rule.along[2];
      const Field::OnPoints on_points = field->on(rule.points(), false);
      const FieldReader read = on_points(0);

      // A task takes whole lines of groups. One stands for all that the field does not tell apart.
      const std::size_t n_y = field->depends_on(1) ? y.n_groups : 1;
      const std::size_t n_z = field->depends_on(2) ? z.n_groups : 1;
      const std::size_t length = x.coordinates.size();
      const auto range_in = [&](const std::size_t begin, const std::size_t end)
      {
        CoefficientRange part;
        std::vector<double> values(z.points_per_group * y.points_per_group * length);
        for (std::size_t group = begin; group < end; ++group)
        {
          double *next = values.data();
          for (unsigned int qz = 0; qz < z.points_per_group; ++qz)
            for (unsigned int qy = 0; qy < y.points_per_group; ++qy, next += length)
              read(rule.line(y.point(qy, group % n_y), z.point(qz, group / n_y)), {0, length},
                   next);
          part.values.add(values.data(), values.size());

          std::vector<double> means =
            pair_means(values, z.points_per_group, y.points_per_group * length);
          means = pair_means(pair_means(means, y.points_per_group, length), x.points_per_group,
                             x.n_groups);
          part.means.add(means.data(), means.size());
        }
        return part;
      };
      CoefficientRange all;
      for (const CoefficientRange &part :
           map_chunks(n_y * n_z, divide_up(rows_per_task, length), range_in))
      {
        all.values.add(part.values);
        all.means.add(part.means);
      }
      return all;
    }
  } // namespace

  CoefficientBounds BoxCoefficients::bounds(const BoxNodes &nodes,
                                            const Discretization discretization,
                                            const unsigned int degree) const
  {
    const Box &box = nodes.box;
    CoefficientBounds found;
    found.lumped = discretization == Discretization::finite_differences;

    // Differences have no points on a Dirichlet face, and so none at all without a free unknown.
    if (found.lumped && box.n_free == 0)
      return found;
    const TensorRule volume = TensorRule::volume(nodes, discretization, degree);
    found.mass = range_of(mass, volume);
    found.reaction = range_of(reaction, volume);
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      found.diffusion[d] =
        repeats_diffusion(d, discretization)
          ? found.diffusion[d - 1]
          : range_of(diffusion[d], TensorRule::diffusion(nodes, discretization, d, degree));
      for (unsigned int side = 0; side < 2; ++side)
        found.robin[d][side] =
          range_of(robin[d][side], TensorRule::face(nodes, discretization, d, side, degree));
    }
    return found;
  }
} // namespace fracdeal::internal
