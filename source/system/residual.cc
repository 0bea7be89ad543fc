// The true residual: of all steps at once, and of steps that arrive one after the other.

#include "system/window_streams.h"

namespace fracdeal::internal
{
  namespace
  {
    /// Writes some columns of the right-hand side, from the k-th of this rank's steps on.
    using FillColumns = std::function<void(VectorBlock dst, std::size_t k, Range columns)>;

    /// The norms of the right-hand side and of the residual, over some of their entries.
    struct ResidualNorms
    {
      double data = 0;
      double residual = 0;
    };

    /// `values` has these columns of a step.
    void clear_constrained(const Constraints &constraints, double *values, const Range columns)
    {
      for (std::size_t c = constraints.place_of(static_cast<Index>(columns.begin));
           c < constraints.dofs.size() && constraints.dofs[c] < columns.end; ++c)
        values[constraints.dofs[c] - columns.begin] = 0;
    }

    /// On one rank: each thread takes some columns through all steps, and stays in its cache.
    std::vector<ResidualNorms>
    norms_by_strips(const System &system, const ConstVectorBlock u, const FillColumns &rhs)
    {
      const SpatialOperator &space = system.space;
      const std::size_t block = system.time_matrix().block_size();
      const std::size_t n_stages = system.time_matrix().n_stages();
      const std::size_t n_strips = round_up(divide_up(space.n_dofs(), 1000), n_threads());
      const std::size_t width = round_up(divide_up(space.n_dofs(), n_strips), kernels::lanes);
      std::vector<ResidualNorms> norms(n_strips);
      const auto measure_strip = [&](const std::size_t begin, const std::size_t end)
      {
        ResidualNorms &sum = norms[begin / width];
        History history(system.time_matrix(), end - begin);
        Array<double> work = Array<double>::zeros((2 * block + n_stages) * width);
        double *derivative = work.data() + 2 * block * width;
        for (std::size_t first = 0; first < u.count; first += block)
        {
          const VectorBlock f = {work.data(), width, std::min(block, u.count - first)};
          const VectorBlock stored = f.part(block, f.count);
          rhs(f, first, {begin, end});
          for (std::size_t k = 0; k < f.count; ++k)
            clear_constrained(space.constraints, f[k], {begin, end});
          sum.data = std::hypot(sum.data, norm_of(f.data, f.count * width));

          // f - K u - T (M u). The history holds M u, which needs no other strip's columns later.
          space.stiffness().multiply_rows(f, 1, -1, u.part(first, f.count), {begin, end}, false);
          space.mass().multiply_rows(stored, 0, 1, u.part(first, f.count), {begin, end}, false);
          for (std::size_t k = 0; k < f.count; k += n_stages)
          {
            history.derivative({first + k, first + k + n_stages}, derivative, stored[k], width);
            for (std::size_t i = 0; i < n_stages; ++i)
              kernels::simd().combine(f[k + i], 1, f[k + i], -1, derivative + i * width,
                                      end - begin);
          }
          sum.residual = std::hypot(sum.residual, norm_of(f.data, f.count * width));
        }
      };
      for_chunks(space.n_dofs(), width, measure_strip);
      return norms;
    }

    /// Each slab has some columns of all steps, which the ranks multiply with T together.
    std::vector<ResidualNorms>
    norms_by_slabs(const System &system, const VectorStorage &u, const FillColumns &rhs)
    {
      const std::size_t wanted = std::max(u.n_dofs / 96, divide_up(4 * streaming_chunk, u.n_steps));
      const std::size_t width = std::min(u.n_dofs, round_up(wanted, std::size_t{64}));
      const std::size_t count = u.steps.size();
      Array<double> slabs;
      system.communicator.run_and_share_errors(
        [&] { slabs = Array<double>(2 * count * (width + kernels::lanes)); });
      const VectorBlock data = {slabs.data(), width + kernels::lanes, count};
      const VectorBlock product = data.part(count, count);

      std::vector<ResidualNorms> norms(count);
      for (std::size_t begin = 0; begin < u.n_dofs; begin += width)
      {
        const Range columns = {begin, std::min(u.n_dofs, begin + width)};
        rhs(data, 0, columns);
        if (!u.is_zero)
          system.multiply_free(product, u.read(), columns, false);
        for_steps(data,
                  [&](const std::size_t k)
                  {
                    clear_constrained(system.space.constraints, data[k], columns);
                    norms[k].data = std::hypot(norms[k].data, norm_of(data[k], columns.size()));
                    kernels::simd().combine(data[k], 1, data[k], -1,
                                            u.is_zero ? nullptr : product[k], columns.size());
                    norms[k].residual =
                      std::hypot(norms[k].residual, norm_of(data[k], columns.size()));
                  });
      }
      return norms;
    }
  } // namespace

  double System::relative_residual(const SpaceTimeVector &solution,
                                   const SpaceTimeVector &rhs,
                                   const WriteColumns &more) const
  {
    const VectorStorage &u = solution.implementation();
    const VectorStorage &f = rhs.implementation();
    require_current();
    communicator.run_and_share_errors(
      [&]
      {
        if (!more)
          f.require_shape(u);
        u.require_shape(n_dofs(), n_steps(), communicator);
      });

    const auto fill = [&](const VectorBlock dst, const std::size_t from, const Range columns)
    {
      if (!f.is_zero)
        for_steps(dst, [&](const std::size_t k)
                  { std::copy_n(f.read()[from + k] + columns.begin, columns.size(), dst[k]); });
      if (more)
        more(dst, !f.is_zero, from, columns);
      else if (f.is_zero)
        expand_products({}, dst, false, 0, 0, columns.size());
    };
    const bool strips =
      communicator.size() == 1 && !u.is_zero && time_matrix().blocks(false) != nullptr;
    ResidualNorms sum;
    for (const ResidualNorms &part :
         strips ? norms_by_strips(*this, u.read(), fill) : norms_by_slabs(*this, u, fill))
      sum = {std::hypot(sum.data, part.data), std::hypot(sum.residual, part.residual)};
    const double reference = communicator.norm(sum.data);
    return communicator.norm(sum.residual) / (reference == 0 ? 1 : reference);
  }

  void ResidualMeter::add_steps(const unsigned int first_step,
                                const ConstVectorBlock u,
                                const VectorBlock f)
  {
    const SpatialOperator &space = system.space;
    const std::size_t n = space.n_dofs();
    const auto norm_of_f = [&]
    {
      std::vector<double> norms(f.count);
      for_steps(f, [&](const std::size_t k) { norms[k] = threaded_norm_of(f[k], n); });
      return space.ranks().norm(norm_of(norms));
    };
    for (std::size_t k = 0; k < u.count; ++k)
      space.constraints.set_zero(f[k]);
    data_norm = std::hypot(data_norm, norm_of_f());

    if (derivative.size() < u.count * u.stride)
      derivative = Array<double>(u.count * u.stride);
    const VectorBlock t_u = {derivative.data(), u.stride, u.count};
    const std::size_t n_stages = system.time_matrix().n_stages();
    for (std::size_t k = 0; k < u.count; k += n_stages)
      history.derivative({first_step + k, first_step + k + n_stages}, t_u[k], u[k], u.stride);
    space.mass().multiply(f, 1, -1, t_u, {0, n});
    space.stiffness().multiply(f, 1, -1, u, {0, n});
    norm = std::hypot(norm, norm_of_f());
  }
} // namespace fracdeal::internal
