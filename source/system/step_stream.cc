#include "system/step_stream.h"

#include "base/norm.h"

namespace fracdeal::internal
{
  StepStream::StepStream(const ProblemData &data, const Range loads)
    : data(data)
    , system(*data.system)
    , loads(loads)
    , start(data.boundary ? data.boundary_values(0) : std::vector<double>())
    , change(start.size() * system.time_matrix().n_stages())
    , derivative(change.size())
    , history(system.time_matrix(), start.size())
  {
  }

  void StepStream::next_load(const unsigned int step, double *dst)
  {
    data.general_load(step, loads, dst);
    const double sigma = system.time_matrix().weights.sigma;
    if (sigma == 1)
      return;

    // L2-1sigma takes its load g between two steps. T holds B^-1, so the load needs that too:
    // f_n = (g_n - (1 - sigma) f_(n-1)) / sigma.
    previous_load.resize(system.n_dofs());
    kernels::simd().combine(dst, 1 / sigma, dst, 1 - 1 / sigma, previous_load.data(),
                            system.n_dofs());
    std::copy_n(dst, system.n_dofs(), previous_load.data());
  }

  void StepStream::next_boundary(const unsigned int first_step, const VectorBlock dst)
  {
    // With the change c = z - z(0), the free rows get -K_c c - M_c T c, and the constrained ones c.
    const std::size_t n = start.size();
    for (unsigned int k = 0; k < dst.count; ++k)
      data.boundary_change(first_step + k, start, change.data() + k * n);
    history.derivative({first_step, first_step + dst.count}, derivative.data(), change.data(), n);
    for (unsigned int k = 0; k < dst.count; ++k)
    {
      system.space.stiffness().add_coupling(dst[k], -1, change.data() + k * n);
      system.space.mass().add_coupling(dst[k], -1, derivative.data() + k * n);
      for (std::size_t c = 0; c < n; ++c)
        dst[k][system.space.constraints.dofs[c]] += change[k * n + c];
    }
  }

  void StepStream::next_steps(const std::vector<Product> &factors,
                              const unsigned int first_step,
                              const VectorBlock dst)
  {
    for (unsigned int k = 0; k < dst.count && !data.loads.empty(); ++k)
      next_load(first_step + k, dst[k]);
    expand_products(factors, dst, !data.loads.empty(), first_step, 0, system.n_dofs());
    const unsigned int n_stages = system.time_matrix().n_stages();
    for (unsigned int k = 0; k < dst.count && data.boundary; k += n_stages)
      next_boundary(first_step + k, dst.part(k, n_stages));
  }

  ResidualMeter::ResidualMeter(const System &system)
    : space(system.space)
    , n_stages(system.time_matrix().n_stages())
    , history(system.time_matrix(), system.n_dofs())
  {
  }

  void ResidualMeter::add_steps(const unsigned int first_step,
                                const ConstVectorBlock u,
                                const VectorBlock f)
  {
    const std::size_t n = space.n_dofs();
    const auto norm_of_f = [&]
    {
      return space.ranks().norm(norm_of(map_chunks(
        u.count, 1, [&](const std::size_t k, std::size_t) { return threaded_norm_of(f[k], n); })));
    };
    for (std::size_t k = 0; k < u.count; ++k)
      space.constraints.set_zero(f[k]);
    data_norm = std::hypot(data_norm, norm_of_f());

    if (derivative.size() < u.count * u.stride)
      derivative = Array<double>(u.count * u.stride);
    const VectorBlock t_u = {derivative.data(), u.stride, u.count};
    for (std::size_t k = 0; k < u.count; k += n_stages)
      history.derivative({first_step + k, first_step + k + n_stages}, t_u[k], u[k], u.stride);
    space.mass().multiply(f, 1, -1, t_u, {0, n});
    space.stiffness().multiply(f, 1, -1, u, {0, n});
    norm = std::hypot(norm, norm_of_f());
  }
} // namespace fracdeal::internal
