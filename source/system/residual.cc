// The members of System that compute the true residual.

#include "base/norm.h"
#include "system/system.h"
#include "time/history.h"

namespace fracdeal::internal
{
  double System::relative_residual(const SpaceTimeVector &solution, const FillColumns &rhs) const
  {
    const VectorStorage &u = solution.implementation();
    require_current();
    communicator.run_and_share_errors([&] { u.require_shape(n_dofs(), n_steps(), communicator); });

    const bool strips =
      communicator.size() == 1 && !u.is_zero && time_matrix().blocks(false) != nullptr;
    const Norms norms = strips ? residual_by_strips(u.read(), rhs) : residual_by_slabs(u, rhs);
    const double reference = communicator.norm(norms[0]);
    return communicator.norm(norms[1]) / (reference == 0 ? 1 : reference);
  }

  System::Norms System::residual_by_strips(const ConstVectorBlock u, const FillColumns &rhs) const
  {
    const std::size_t block = time_matrix().block_size();
    const std::size_t n_stages = time_matrix().n_stages();
    const std::size_t width = round_up(
      divide_up(n_dofs(), round_up(divide_up(n_dofs(), 1000), n_threads())), kernels::lanes);
    std::vector<double> data_norms(divide_up(n_dofs(), width));
    std::vector<double> norms = data_norms;
    space.stiffness().prepare_product(false);
    for_chunks(
      n_dofs(), width,
      [&](const std::size_t begin, const std::size_t end)
      {
        const std::size_t n = end - begin;
        const Range skipped = {space.constraints.place_of(static_cast<Index>(begin)),
                               space.constraints.place_of(static_cast<Index>(end))};
        History history(time_matrix(), n);
        Array<double> work((2 * block + n_stages) * width);
        std::fill_n(work.data(), work.size(), 0.);
        double *derivative = work.data() + 2 * block * width;
        for (std::size_t first = 0; first < n_steps(); first += block)
        {
          const VectorBlock f = {work.data(), width, std::min(block, n_steps() - first)};
          const VectorBlock stored = f.part(block, f.count);
          rhs(f, first, begin, end);
          for (std::size_t k = 0; k < f.count; ++k)
            for (std::size_t c = skipped.begin; c < skipped.end; ++c)
              f[k][space.constraints.dofs[c] - begin] = 0;
          data_norms[begin / width] =
            std::hypot(data_norms[begin / width], norm_of(f.data, f.count * width));

          // f - K u - T (M u). The history holds M u, which needs no other strip's columns later.
          space.stiffness().multiply_rows(f, 1, -1, u.part(first, f.count), {begin, end}, false);
          space.mass().multiply_rows(stored, 0, 1, u.part(first, f.count), {begin, end}, false);
          for (std::size_t k = 0; k < f.count; k += n_stages)
          {
            history.derivative({first + k, first + k + n_stages}, derivative, stored[k], width);
            for (std::size_t i = 0; i < n_stages; ++i)
              kernels::simd().combine(f[k + i], 1, f[k + i], -1, derivative + i * width, n);
          }
          norms[begin / width] = std::hypot(norms[begin / width], norm_of(f.data, f.count * width));
        }
      });
    return {norm_of(data_norms), norm_of(norms)};
  }

  System::Norms System::residual_by_slabs(const VectorStorage &u, const FillColumns &rhs) const
  {
    const std::size_t wanted = std::max(n_dofs() / 96, divide_up(4 * streaming_chunk, n_steps()));
    const std::size_t width = std::min(n_dofs(), round_up(wanted, std::size_t{64}));
    const std::size_t count = u.steps.size();
    Array<double> slabs;
    communicator.run_and_share_errors(
      [&] { slabs = Array<double>(2 * count * (width + kernels::lanes)); });
    const VectorBlock data = {slabs.data(), width + kernels::lanes, count};
    const VectorBlock product = {data[count], data.stride, count};

    const std::vector<Index> &constrained = space.constraints.dofs;
    std::vector<double> step_norms[2] = {std::vector<double>(count), std::vector<double>(count)};
    std::vector<double> slab_norms[2];
    for (std::size_t begin = 0; begin < n_dofs(); begin += width)
    {
      const std::size_t end = std::min(n_dofs(), begin + width);
      const Range skipped = {space.constraints.place_of(static_cast<Index>(begin)),
                             space.constraints.place_of(static_cast<Index>(end))};
      rhs(data, 0, begin, end);
      if (!u.is_zero)
        multiply_free(product, u.read(), begin, end, false);
      for_chunks(count, divide_up(streaming_chunk, width),
                 [&](const std::size_t first, const std::size_t last)
                 {
                   for (std::size_t k = first; k < last; ++k)
                   {
                     for (std::size_t c = skipped.begin; c < skipped.end; ++c)
                       data[k][constrained[c] - begin] = 0;
                     step_norms[0][k] = norm_of(data[k], end - begin);
                     kernels::simd().combine(data[k], 1, data[k], -1,
                                             u.is_zero ? nullptr : product[k], end - begin);
                     step_norms[1][k] = norm_of(data[k], end - begin);
                   }
                 });
      for (unsigned int i = 0; i < 2; ++i)
        slab_norms[i].push_back(norm_of(step_norms[i]));
    }
    return {norm_of(slab_norms[0]), norm_of(slab_norms[1])};
  }
} // namespace fracdeal::internal
