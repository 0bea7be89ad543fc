#include "system/step_stream.h"

#include "base/norm.h"

namespace fracdeal::internal
{
  StepStream::StepStream(const ProblemData &data, const Range loads)
    : data(data)
    , system(*data.system)
    , loads(loads)
    , start(data.boundary ? data.boundary_values(0) : std::vector<double>())
    , change(start.size())
    , derivative(start.size())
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

  void StepStream::next_boundary(const unsigned int step, double *dst)
  {
    // With the change c = z - z(0), the free rows get -K_c c - M_c T c, and the constrained ones c.
    data.boundary_change(step, start, change.data());
    history.derivative(step, derivative.data(), change.data());
    system.space.stiffness().add_coupling(dst, -1, change.data());
    system.space.mass().add_coupling(dst, -1, derivative.data());
    for (std::size_t c = 0; c < change.size(); ++c)
      dst[system.space.constraints.dofs[c]] += change[c];
  }

  void StepStream::next_steps(const std::vector<Product> &factors,
                              const unsigned int first_step,
                              const VectorBlock dst)
  {
    for (unsigned int k = 0; k < dst.count && !data.loads.empty(); ++k)
      next_load(first_step + k, dst[k]);
    expand_products(factors, dst, !data.loads.empty(), first_step, 0, system.n_dofs());
    for (unsigned int k = 0; k < dst.count && data.boundary; ++k)
      next_boundary(first_step + k, dst[k]);
  }

  ResidualMeter::ResidualMeter(const System &system)
    : space(system.space)
    , history(system.time_matrix(), system.n_dofs())
    , stride(round_up(system.n_dofs(), kernels::lanes))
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

    if (derivative.size() < u.count * stride)
      derivative = Array<double>(u.count * stride);
    const VectorBlock t_u = {derivative.data(), stride, u.count};
    for (unsigned int k = 0; k < u.count; ++k)
      history.derivative(first_step + k, t_u[k], u[k]);
    space.mass().multiply(f, 1, -1, t_u, {0, n});
    space.stiffness().multiply(f, 1, -1, u, {0, n});
    norm = std::hypot(norm, norm_of_f());
  }
} // namespace fracdeal::internal
