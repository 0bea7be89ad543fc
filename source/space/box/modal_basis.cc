#include "space/box/modal_basis.h"

#include "base/extent.h"
#include "base/require.h"

namespace fracdeal::internal
{
  namespace
  {
    using kernels::lanes;
    using kernels::simd;

    /// Work on fewer values than this is not worth a task.
    constexpr std::size_t values_per_task = 1 << 14;

    /// Values that are written and then transformed before the next are.
    constexpr std::size_t values_per_slab = 3900;

    /// In [begin, end): dst = scale src below n, and dst = src from there on.
    void copy_scaled(const VectorBlock dst,
                     const ConstVectorBlock src,
                     const double *scale,
                     const std::size_t n,
                     const std::size_t begin,
                     const std::size_t end)
    {
      const std::size_t middle = scale != nullptr ? std::clamp(n, begin, end) : begin;
      for (std::size_t k = 0; k < dst.count; ++k)
      {
        if (middle > begin)
          simd().multiply(dst[k] + begin, src[k] + begin, scale + begin, nullptr, middle - begin);
        std::copy(src[k] + middle, src[k] + end, dst[k] + middle);
      }
    }

    /// dst[i] = weights[i] src[from[i]] in [begin, end). If `from` is empty, it is src[i].
    void gather(double *dst,
                const double *src,
                const Array<Index> &from,
                const double *weights,
                const std::size_t begin,
                const std::size_t end)
    {
      for (std::size_t i = begin; i < end && from.size() > 0; ++i)
        dst[i] = src[from[i]];
      if (weights != nullptr)
        simd().multiply(dst + begin, (from.size() > 0 ? dst : src) + begin, weights + begin,
                        nullptr, end - begin);
      else if (from.size() == 0)
        std::copy(src + begin, src + end, dst + begin);
    }
  } // namespace

  ModalBasis::ModalBasis(ConstantProblem problem, const std::size_t dense_limit)
    : ConstantProblem(std::move(problem))
  {
    if (n_modes() == 0)
      return;
    least_eigenvalue = largest_eigenvalue = stiffness.reaction / mass.reaction;
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      bases[d] = LineBasis(*this, d, dense_limit);
      line_work_size = std::max(line_work_size, bases[d].transform.work_size());
      anchored |= (box.axes[d].fixed[0] || box.axes[d].fixed[1]) && stiffness.diffusion[d] > 0;
      is_trigonometric &= bases[d].trigonometric || box.sizes[d] == 1;

      // Rounding can make an eigenvalue of zero negative.
      Extent along;
      for (std::size_t k = 0; k < box.sizes[d]; ++k)
        along.add(std::max(
          bases[d].stiffness[k] / (mass.reaction * bases[d].mass[mass.lumped ? 1 : 0][k]), 0.));
      diffusion_rate += along.least;
      least_eigenvalue += along.least;
      largest_eigenvalue += along.largest;
    }
  }

  Array<double> ModalBasis::orthonormal_scale() const
  {
    const auto norm = [&](const std::size_t d, const std::size_t k)
    { return bases[d].squared_norms.empty() ? 1 : bases[d].squared_norms[k]; };
    return tabulate_modes([&](const std::size_t i, const std::size_t j, const std::size_t k)
                          { return 1 / std::sqrt(norm(0, i) * norm(1, j) * norm(2, k)); });
  }

  void ModalBasis::transform_along(const std::size_t d,
                                   const VectorBlock vectors,
                                   const std::size_t n_values,
                                   const bool transpose,
                                   const bool threaded) const
  {
    const kernels::LineTransform &line = bases[d].transform;
    const std::size_t n = box.sizes[d];
    const std::size_t stride = d == 0 ? 1 : d == 1 ? box.sizes[0] : box.sizes[0] * box.sizes[1];
    const std::size_t n_planes = n_values / (n * stride);

    // A group is `lanes` lines: consecutive ones along x, and neighbours in x otherwise.
    const std::size_t per_plane = divide_up(stride, lanes);
    const std::size_t n_groups = stride == 1 ? divide_up(vectors.count * n_planes, lanes)
                                             : vectors.count * n_planes * per_plane;
    const auto plane_start = [&](const std::size_t plane)
    { return vectors[plane / n_planes] + plane % n_planes * n * stride; };
    const auto work = [&](const std::size_t begin, const std::size_t end)
    {
      ScratchPool::Lease space(line_scratch, line_work_size);
      for (std::size_t group = begin; group < end; ++group)
        if (stride == 1)
        {
          double *starts[lanes];
          for (unsigned int l = 0; l < lanes; ++l)
            starts[l] = plane_start(std::min(group * lanes + l, vectors.count * n_planes - 1));
          line.apply_to_rows(starts, transpose, space.data());
        }
        else
        {
          const std::size_t offset = group % per_plane * lanes;
          line.apply_to_columns(
            plane_start(group / per_plane) + offset, stride,
            static_cast<unsigned int>(std::min<std::size_t>(lanes, stride - offset)), transpose,
            space.data());
        }
    };
    for_chunks(n_groups,
               threaded ? std::max<std::size_t>(16, values_per_task / (n * lanes)) : n_groups, work,
               threaded);
  }

  void ModalBasis::transform(const VectorBlock vectors,
                             const bool transpose,
                             const Kind kind,
                             const bool threaded,
                             const RangeFunction &fill) const
  {
    if (n_modes() == 0)
      return;
    const auto wanted = [&](const std::size_t d)
    { return kind == Kind::modal || !bases[d].squared_norms.empty(); };

    // A slab is some whole planes in 3D, or some lines in 2D. It holds all that the transforms
    // along the directions before the last need.
    const std::size_t last = box.dim() - 1;
    const std::size_t unit = box.sizes[0] * (last == 2 ? box.sizes[1] : lanes);
    for_chunks(
      n_modes(), unit * divide_up(values_per_slab, unit),
      [&](const std::size_t begin, const std::size_t end)
      {
        fill(begin, end);
        for (std::size_t d = 0; d < last; ++d)
          if (wanted(d))
            transform_along(d, {vectors.data + begin, vectors.stride, vectors.count}, end - begin,
                            transpose, false);
      },
      threaded);
    if (wanted(last))
      transform_along(last, vectors, n_modes(), transpose, threaded);
  }

  void ModalBasis::for_batches(const std::size_t count,
                               std::size_t batch,
                               const std::size_t margin,
                               const std::function<void(std::size_t, VectorBlock, bool)> &f) const
  {
    // Small vectors go in larger batches, so that the transforms' lanes are full. Threads take
    // whole batches if there are enough, and else share each one.
    const std::size_t stride = round_up(box.n_dofs, lanes) + margin;
    if (box.sizes[1] * box.sizes[2] < lanes || stride * lanes <= values_per_task)
      batch = round_up(divide_up(values_per_task / 2, stride), lanes);
    batch = std::max<std::size_t>(1, std::min(batch, count));
    const bool inside =
      divide_up(count, batch) < std::size_t{4} * n_threads() && stride >= 2 * values_per_task;
    const auto work = [&](const std::size_t begin, const std::size_t end)
    {
      ScratchPool::Lease space(vector_scratch, margin + batch * stride);
      f(begin, {space.data() + margin, stride, end - begin}, inside);
    };
    for_chunks(count, batch, work, !inside);
  }

  void ModalBasis::analyze(const VectorBlock dst,
                           const ConstVectorBlock src,
                           const double *scale,
                           const Kind kind,
                           const double *weights) const
  {
    for_batches(src.count, 1, 0,
                [&](const std::size_t first, const VectorBlock work, const bool threaded)
                {
                  const auto fill = [&](const std::size_t begin, const std::size_t end)
                  {
                    for (std::size_t k = 0; k < work.count; ++k)
                      if (box.dof_at.size() == 0 || weights == nullptr)
                        gather(work[k], src[first + k], box.dof_at, weights, begin, end);
                      else
                        for (std::size_t i = begin; i < end; ++i)
                          work[k][i] = weights[box.dof_at[i]] * src[first + k][box.dof_at[i]];
                  };
                  fill(n_modes(), box.n_dofs);
                  transform(work, false, kind, threaded, fill);
                  for_chunks(
                    box.n_dofs, 4 * values_per_task,
                    [&](const std::size_t begin, const std::size_t end) {
                      copy_scaled(dst.part(first, work.count), work, scale, n_modes(), begin, end);
                    },
                    threaded);
                });
  }

  void ModalBasis::synthesize(const VectorBlock dst,
                              const ConstVectorBlock src,
                              const double *scale,
                              const Kind kind,
                              const double *weights) const
  {
    for_batches(src.count, 1, 0,
                [&](const std::size_t first, const VectorBlock work, const bool threaded)
                {
                  const auto fill = [&](const std::size_t begin, const std::size_t end)
                  { copy_scaled(work, src.part(first, work.count), scale, n_modes(), begin, end); };
                  fill(n_modes(), box.n_dofs);
                  transform(work, true, kind, threaded, fill);
                  for (std::size_t k = 0; k < work.count; ++k)
                    for_chunks(
                      box.n_dofs, values_per_task,
                      [&](const std::size_t begin, const std::size_t end)
                      { gather(dst[first + k], work[k], box.position_of, weights, begin, end); },
                      threaded);
                });
  }

  void ModalBasis::apply_in_space(const VectorBlock dst,
                                  const ConstVectorBlock src,
                                  const double *scale,
                                  const PositionProduct &a) const
  {
    Assert(dst.data != src.data || dst.count == 0, dealii::ExcInternalError());
    AssertDimension(dst.count, src.count);
    for_batches(src.count, kernels::stencil_batch, a.margin,
                [&](const std::size_t first, const VectorBlock work, const bool threaded)
                {
                  for (std::size_t k = 0; k < work.count; ++k)
                  {
                    std::fill(work[k] - a.margin, work[k], 0.);
                    std::fill_n(work[k] + n_modes(), a.margin, 0.);
                    std::fill(dst[first + k] + n_modes(), dst[first + k] + box.n_dofs, 0.);
                  }
                  for (std::size_t k = 0, n = box.sizes[1] < lanes ? work.count : 1; k < work.count;
                       k += n)
                    transform(work.part(k, n), true, Kind::modal, threaded,
                              [&](const std::size_t begin, const std::size_t end) {
                                copy_scaled(work.part(k, n), src.part(first + k, n), scale,
                                            n_modes(), begin, end);
                              });
                  const VectorBlock result = dst.part(first, work.count);
                  transform(result, false, Kind::modal, threaded,
                            [&](const std::size_t begin, const std::size_t end) {
                              a.multiply(result, work, {begin, end});
                            });
                });
  }
} // namespace fracdeal::internal
