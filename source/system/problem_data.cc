#include "system/problem_data.h"

#include "system/background.h"

namespace fracdeal::internal
{
  using kernels::simd;

  namespace
  {
    bool is_zero(const std::vector<double> &values)
    {
      return std::all_of(values.begin(), values.end(),
                         [](const double value) { return value == 0; });
    }
  } // namespace

  void expand_products(const std::vector<Product> &products,
                       const VectorBlock dst,
                       const bool add,
                       const std::size_t first_step,
                       const std::size_t begin,
                       const std::size_t end)
  {
    const std::size_t n = end - begin;
    const std::size_t n_across = divide_up(n, streaming_chunk);
    for_indices(dst.count * n_across, divide_up(streaming_chunk, n),
                [&](const std::size_t task)
                {
                  const std::size_t k = task / n_across;
                  const std::size_t offset = task % n_across * streaming_chunk;
                  const std::size_t length = std::min(streaming_chunk, n - offset);
                  double *piece = dst[k] + offset;
                  bool keep = add;
                  for (const Product &product : products)
                  {
                    simd().combine(piece, product.time[first_step + k],
                                   product.space.data() + begin + offset, 1, keep ? piece : nullptr,
                                   length);
                    keep = true;
                  }
                  if (!keep)
                    std::fill_n(piece, length, 0.);
                });
  }

  void
  PointSources::add_to(const VectorBlock dst, const std::size_t first_step, const Range rows) const
  {
    const auto end = first_from_row(loads, rows.end);
    for (auto entry = first_from_row(loads, rows.begin); entry != end; ++entry)
      for (std::size_t k = 0; k < dst.count; ++k)
        dst[k][entry->row - rows.begin] += entry->value * time[entry->column][first_step + k];
  }

  void add_boundary_change(const SpatialOperator &space,
                           double *dst,
                           const double *change,
                           const double *derivative,
                           const Range rows)
  {
    const auto subtract = [&](const std::vector<MatrixEntry> &coupling, const double *z)
    {
      const auto end = first_from_row(coupling, rows.end);
      for (auto entry = first_from_row(coupling, rows.begin); entry != end; ++entry)
        dst[entry->row - rows.begin] -= entry->value * z[entry->column];
    };
    subtract(space.stiffness().coupling, change);
    if (derivative != nullptr)
      subtract(space.mass().coupling, derivative);
    const std::vector<Index> &dofs = space.constraints.dofs;
    for (std::size_t c = space.constraints.place_of(static_cast<Index>(rows.begin));
         c < dofs.size() && dofs[c] < rows.end; ++c)
      dst[dofs[c] - rows.begin] += change[c];
  }

  ProblemData::ProblemData(ProblemData other, std::shared_ptr<const System> other_system)
    : ProblemData(std::move(other))
  {
    system = std::move(other_system);
    set_jumps({});
  }

  void ProblemData::require_finite(const std::vector<double> &values, const char *what) const
  {
    for (std::size_t i = 0; i < values.size(); ++i)
      FRACDEAL_REQUIRE(std::isfinite(values[i]), ExcBadInput, what, " is ", values[i],
                       " at unknown ", system->space.partition().global(i), ".");
  }

  void ProblemData::add_product(std::vector<double> load, const TimeFactor &h, const bool is_point)
  {
    std::vector<double> time;
    system->communicator.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(h != nullptr, ExcBadInput,
                         "The time factor of a source is an empty function.");
        system->space.constraints.condense(load.data());
        require_finite(load, "A load");
        time = in_steps(h);
      });
    signals.push_back({is_point ? "rate of a point source" : "time factor of a source", 1,
                       [h](double t, std::size_t) { return h(t); }});
    (is_point ? point_rates : time_factors).push_back(h);
    if (!is_point)
      return products.push_back({std::move(load), std::move(time)});

    for (Index row = 0; row < load.size(); ++row)
      if (load[row] != 0)
        points.loads.insert(first_from_row(points.loads, row + 1),
                            {row, static_cast<Index>(points.time.size()), load[row]});
    points.time.push_back(std::move(time));
  }

  void ProblemData::set_initial_value(std::vector<double> values)
  {
    system->space.constraints.set_zero(values.data());
    system->communicator.run_and_share_errors([&] { require_finite(values, "The initial value"); });
    initial_value = std::move(values);
  }

  void ProblemData::set_initial_rate(std::vector<double> rate)
  {
    FRACDEAL_REQUIRE(system->time_matrix().weights.wave_order > 0, ExcBadInput,
                     "An initial rate needs a fractional order above 1.");
    system->communicator.run_and_share_errors([&] { require_finite(rate, "The initial rate"); });
    initial_rate = std::move(rate);
  }

  void ProblemData::set_immobile_value(const std::vector<double> &values)
  {
    const Weights &weights = system->time_matrix().weights;
    const auto is_first = [](const Order &order) { return order.alpha == 1; };
    FRACDEAL_REQUIRE(std::any_of(weights.orders.begin(), weights.orders.end(), is_first) &&
                       !weights.memory_sums.empty(),
                     ExcBadInput,
                     "An immobile initial value needs the order 1, and a lower one or a kernel.");
    head_start = initial_state();
    simd().combine(head_start.data(), 1, head_start.data(), -1, values.data(), values.size());
    const Constraints &constraints = system->space.constraints;

    // A node that follows free ones alone has no value of its own.
    const std::vector<double> of_ones = constraints.of_ones();
    for (std::size_t c = 0; c < of_ones.size(); ++c)
      head_start[constraints.dofs[c]] *= of_ones[c];
    constraints.distribute(head_start.data());
  }

  std::vector<double> ProblemData::in_steps(const TimeFactor &h) const
  {
    std::vector<double> factors(system->n_steps());
    for (unsigned int step = 0; step < factors.size(); ++step)
      for (const auto &[t, weight] : source_sampling->of(step))
      {
        const double value = h(t);
        FRACDEAL_REQUIRE(std::isfinite(value), ExcBadInput, "The time factor of a source is ",
                         value, " at t = ", t, ".");
        factors[step] += weight * value;
      }
    internal::undo_averaging(factors, system->time_matrix().weights.sigma);
    return factors;
  }

  void ProblemData::set_jumps(const std::vector<double> &times)
  {
    jump_times = times;
    source_sampling.emplace(system->time_matrix(), times, Sampling::Use::source);
    boundary_sampling.emplace(system->time_matrix(), times, Sampling::Use::boundary_value);
    for (std::size_t k = 0; k < products.size(); ++k)
      products[k].time = in_steps(time_factors[k]);
    for (std::size_t k = 0; k < points.time.size(); ++k)
      points.time[k] = in_steps(point_rates[k]);
  }

  void ProblemData::require_system(const System &expected) const
  {
    expected.require_current();
    expected.communicator.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(system.get() == &expected, ExcBadInput,
                         "The RightHandSide belongs to another AllAtOnceOperator than the solver.");
      });
  }

  std::vector<double> ProblemData::boundary_values(const double time) const
  {
    const SpatialOperator &space = system->space;
    std::vector<double> z = space.constraints.inhomogeneities;
    if (boundary)
      boundary(time, z.data());
    for (std::size_t c = 0; c < z.size(); ++c)
      FRACDEAL_REQUIRE(z[c] == 0 || !space.constraints.eliminated[c], ExcNotSupported, "Unknown ",
                       space.partition().global(space.constraints.dofs[c]),
                       " has the boundary value ", z[c], " at t = ", time,
                       ", but the matrices have lost its couplings. Boundary values other than "
                       "zero need matrices assembled without constraints.");
    return z;
  }

  void ProblemData::boundary_change(const unsigned int step,
                                    const std::vector<double> &start,
                                    double *dst) const
  {
    // The weights of the samples add up to 1.
    std::fill_n(dst, start.size(), 0.);
    for (const auto &[time, weight] : boundary_sampling->of(step))
    {
      const std::vector<double> z = boundary_values(time);
      for (std::size_t c = 0; c < z.size(); ++c)
        dst[c] += weight * (z[c] - start[c]);
    }
  }

  std::vector<double> ProblemData::boundary_misfit(const unsigned int step) const
  {
    if (!boundary || boundary_sampling->of(step).size() == 1)
      return {};
    const Constraints &constraints = system->space.constraints;
    std::vector<double> excess(constraints.dofs.size());
    boundary_change(step, boundary_values(boundary_sampling->of(step)[0].time), excess.data());
    std::vector<double> misfit(system->n_dofs());
    for (std::size_t c = 0; c < excess.size(); ++c)
      misfit[constraints.dofs[c]] = -excess[c];
    constraints.distribute(misfit.data());
    return misfit;
  }

  std::vector<double> ProblemData::initial_state(const bool is_switched_on) const
  {
    const Constraints &constraints = system->space.constraints;
    std::vector<double> state = initial_value;
    state.resize(system->n_dofs());
    const std::vector<double> z =
      start_values && !is_switched_on ? *start_values : boundary_values(0);
    for (std::size_t c = 0; c < z.size(); ++c)
      state[constraints.dofs[c]] = z[c];
    constraints.distribute(state.data());
    return state;
  }

  std::vector<double> ProblemData::initial_rate_state() const
  {
    const Constraints &constraints = system->space.constraints;
    std::vector<double> state = initial_rate;
    state.resize(system->n_dofs());
    if (boundary || start_values)
      return state;
    constraints.set_zero(state.data());
    constraints.distribute(state.data());
    return state;
  }

  void ProblemData::require_linear(const char *what) const
  {
    FRACDEAL_REQUIRE(!nonlinear, ExcNotSupported, what,
                     " needs a linear problem, and this one has a nonlinear source. Give the "
                     "RightHandSide to TimeStepper::solve().");
  }

  std::vector<Product> ProblemData::factors() const
  {
    const SpatialOperator &space = system->space;
    const std::size_t n = space.n_dofs();
    const std::vector<double> z = boundary_values(0);
    const bool has_boundary_values = space.ranks().any(!is_zero(z));
    std::vector<Product> result = products;

    // The terms of the formula in problem_data.h: m M psi, then -K_c z(0) with z(0) itself in the
    // constrained rows, then -k (K psi + K_c z(0)).
    Product diffusion = {{}, system->time_matrix().initial_stiffness_factors()};
    const bool needs_diffusion =
      !is_zero(diffusion.time) && (has_boundary_values || !initial_value.empty());
    diffusion.space.resize(needs_diffusion ? n : 0);
    std::vector<double> leap = start_values.value_or(z);
    simd().combine(leap.data(), 1, leap.data(), -1, z.data(), z.size());
    const bool has_mass = !system->memory_field;
    if (has_mass && (!initial_value.empty() ||
                     space.ranks().any(!space.mass().coupling.empty() && !is_zero(leap))))
    {
      Product &storage = result.emplace_back(
        Product{std::vector<double>(n), system->time_matrix().weights.row_sums});
      if (!initial_value.empty())
        space.mass().multiply(storage.space.data(), 0, 1, initial_value.data());
      space.mass().add_coupling(storage.space.data(), 1, leap.data());
    }
    if (needs_diffusion && !initial_value.empty())
      space.stiffness().multiply(diffusion.space.data(), 0, -1, initial_value.data());
    if (has_boundary_values)
    {
      Product &lifting = result.emplace_back(
        Product{std::vector<double>(n), std::vector<double>(system->n_steps(), 1.)});
      space.stiffness().add_coupling(lifting.space.data(), -1, z.data());
      for (std::size_t c = 0; c < z.size(); ++c)
        lifting.space[space.constraints.dofs[c]] = z[c];
    }
    if (needs_diffusion)
    {
      space.stiffness().add_coupling(diffusion.space.data(), -1, z.data());
      result.push_back(diffusion);
    }
    if (has_mass && !head_start.empty())
    {
      result.push_back({std::vector<double>(n), system->time_matrix().weights.memory_sums});
      space.add_mass_product(result.back().space.data(), -1, head_start.data());
    }
    if (has_mass && !initial_rate.empty())
    {
      result.push_back({std::vector<double>(n), system->time_matrix().weights.rate_sums});
      space.add_mass_product(result.back().space.data(), 1, initial_rate_state().data());
    }
    if (nonlinear && !is_zero(diffusion.time))
      result.push_back({nonlinear->load(space, 0, initial_state(true).data()), diffusion.time});
    Background(*system, level).remove(result);
    return result;
  }

  void ProblemData::general_load(const unsigned int step, const Range which, double *dst) const
  {
    // Loads can only be added, so the sum so far is kept in units of the next weight. The last one
    // is that of the plain sample, 1.
    std::fill_n(dst, system->n_dofs(), 0.);
    const std::vector<Sampling::Sample> samples = source_sampling->of(step);
    for (std::size_t s = samples.size(); s-- > 0;)
    {
      for (std::size_t k = which.begin; k < which.end; ++k)
        loads[k](samples[s].time, dst);
      if (s > 0)
        simd().combine(dst, samples[s].weight / samples[s - 1].weight, dst, 0, nullptr,
                       system->n_dofs());
    }
    system->space.constraints.condense(dst);
  }

  void ProblemData::undo_averaging(double *load, std::vector<double> &previous) const
  {
    // L2-1sigma takes its load g between two steps. T holds B^-1, so the load needs that too:
    // f_n = (g_n - (1 - sigma) f_(n-1)) / sigma.
    const double sigma = system->time_matrix().weights.sigma;
    if (sigma == 1)
      return;
    previous.resize(system->n_dofs());
    simd().combine(load, 1 / sigma, load, 1 - 1 / sigma, previous.data(), previous.size());
    std::copy_n(load, previous.size(), previous.data());
  }
} // namespace fracdeal::internal
