#include "solvers/nonlinear/system_equations.h"

#include "base/norm.h"
#include "time/signals/signal.h"

#include <numeric>

namespace fracdeal::internal
{
  using kernels::simd;

  SystemEquations::SystemEquations(ShiftedSolver &linear, const ProblemData &data)
    : linear(linear)
    , system(*linear.system)
    , term(*data.nonlinear)
    , ranks(system.space.ranks())
    , n(system.n_dofs())
    , initial_state(data.initial_state())
    , jacobian(linear)
    , source(n)
    , derivative(n)
  {
    const double *sums = system.space.mass().row_sums();
    mean_volume =
      ranks.sum(std::accumulate(sums, sums + n, 0.)) / static_cast<double>(system.n_global_dofs());
  }

  bool SystemEquations::wants_background() const
  {
    // It would add its rounding to values near zero, from which a source may let the solution grow.
    const Extent extent = extent_of(initial_state.data(), n, ranks);
    return extent.magnitude() > 16 * extent.width();
  }

  bool SystemEquations::rests_unstably(const double *first_load)
  {
    std::vector<double> rests(n, 1.);
    system.space.constraints.set_zero(rests.data());
    std::vector<double> load(first_load, first_load + n);
    system.space.constraints.set_zero(load.data());
    const double slow = 3 * system.time_matrix().lowest_rate();
    const auto keep_where_small = [&](const std::vector<double> &values, const double scale)
    {
      const double negligible =
        1e-9 * std::max(extent_of(values.data(), n, ranks).magnitude(), scale);
      for (std::size_t i = 0; i < n; ++i)
        rests[i] = std::abs(values[i]) <= negligible ? rests[i] : 0;
    };
    keep_where_small(initial_state, 0);
    keep_where_small(load, 0);
    keep_where_small(source, slow * extent_of(initial_state.data(), n, ranks).magnitude() *
                               (term.is_nodal() ? 1 : mean_volume));
    if (ranks.sum(std::accumulate(rests.begin(), rests.end(), 0.)) <
        0.1 * static_cast<double>(system.n_global_dofs()))
      return false;

    const double volume = ranks.sum(simd().dot(rests.data(), system.space.mass().row_sums(), n));
    const auto n_steps = static_cast<unsigned int>(system.n_steps());
    try
    {
      for (std::size_t k = 0; k < std::min(8U, n_steps); ++k)
      {
        const double t =
          system.time_matrix().mesh.time_of_step(static_cast<unsigned int>(golden(k) * n_steps));
        std::fill(load.begin(), load.end(), 0.);
        term.linearize(system.space, t, initial_state.data(), false)
          ->subtract_product(load.data(), rests.data());
        if (-ranks.sum(simd().dot(rests.data(), load.data(), n)) > slow * volume)
          return true;
      }
      return false;
    }
    catch (const ExcBadInput &)
    {
      // The solution will have moved on by that time.
      return false;
    }
  }

  Extent SystemEquations::start(const Window &first, double *u)
  {
    const double background = first.background;

    // Here a value that a function must not have is the fault of the input, and not of Newton.
    term.evaluate(system.time_matrix().mesh.time_of_step(0), initial_state.data(), source.data());
    FRACDEAL_REQUIRE(term.objection().empty(), ExcBadInput, term.objection());
    if (rests_unstably(first.values[0]))
      jacobian.prefer_factorization();

    std::transform(initial_state.begin(), initial_state.end(), u,
                   [&](const double value) { return value - background; });
    return {background, background};
  }

  double SystemEquations::time_of(const std::size_t k) const
  {
    return system.time_matrix().mesh.time_of_step(
      static_cast<unsigned int>(window->steps.begin + k));
  }

  void SystemEquations::open(const Window &given)
  {
    window = &given;
    jacobian.open(given);
    constrained_values.clear();
    for (std::size_t k = 0; k < given.steps.size(); ++k)
    {
      for (const Index dof : system.space.constraints.dofs)
        constrained_values.push_back(std::exchange(given.values[k][dof], 0.));
      term.prepare(time_of(k));
      norms_of_f[k] = norm_of(given.values[k], n, ranks);
    }
  }

  void SystemEquations::close(const bool is_solved)
  {
    const double *z = constrained_values.data();
    for (std::size_t k = 0; k < window->steps.size(); ++k)
      for (const Index dof : system.space.constraints.dofs)
        window->values[k][dof] = *z++;
    if (!is_solved)
      return;
    norm = std::hypot(norm, last_norm);
    for (std::size_t k = 0; k < window->steps.size() && window->background != 0; ++k)
      data_norm = std::hypot(data_norm, window->original_norms[k]);
    data_norm = std::hypot(data_norm, last_data_norm);
  }

  const double *SystemEquations::with_background(const double *step)
  {
    if (window->background == 0)
      return step;
    whole.resize(n);
    for_indices(n, rows_per_task,
                [&, level = window->background](const std::size_t i)
                { whole[i] = step[i] + level; });
    return whole.data();
  }

  double SystemEquations::step_residual(const ConstVectorBlock u, const std::size_t k, double *r)
  {
    const SpatialOperator &space = system.space;
    const bool is_nodal = term.is_nodal();

    // Values at the nodes share their product with M, and their room, with the time derivative.
    double *s = is_nodal ? derivative.data() : source.data();
    term.evaluate(time_of(k), with_background(u[k]), s);
    const bool is_coupled = is_nodal && !space.mass().coupling.empty();
    if (is_coupled)
      copy_block({source.data(), 0, 1}, {s, 0, 1}, n);
    if (!is_nodal)
      space.constraints.condense(s);
    const double source_norm = ranks.norm(norm_of(map_chunks(
      n, rows_per_task,
      [&](const std::size_t i, const std::size_t end)
      {
        const double size = norm_of(s + i, std::clamp(space.partition().n_owned(), i, end) - i);
        double *d = &derivative[i];
        if (window->local != nullptr)
        {
          simd().combine(d, -1, d, 0, nullptr, end - i);
          return size;
        }
        simd().combine(d, 1, window->memory[k] + i, -1, is_nodal ? d : nullptr, end - i);
        if (window->stages)
          simd().combine(d, 1, d, 1, r + i, end - i);
        for (std::size_t j = 0; j <= k && !window->stages; ++j)
          simd().combine(d, 1, d, window->time[k][j], u[j] + i, end - i);
        return size;
      })));

    for_chunks(
      n, rows_per_task,
      [&](const std::size_t i, const std::size_t end)
      {
        const VectorBlock rows = {r + i, 0, 1};
        simd().combine(r + i, 1, window->values[k] + i, 1,
                       window->local != nullptr ? r + i : nullptr, end - i);
        if (!is_nodal)
          simd().combine(r + i, 1, r + i, 1, s + i, end - i);
        space.stiffness().multiply_rows(rows, 1, -1, u.part(k, 1), {i, end}, false);
        if (is_nodal || window->local == nullptr)
          space.mass().multiply_rows(rows, 1, -1, {derivative.data(), 0, 1}, {i, end}, false);
      });
    if (is_coupled)
      space.add_mass_coupling(r, 1, source.data());
    return is_nodal ? mean_volume * source_norm : source_norm;
  }

  WindowEquations::Residual SystemEquations::residual(const VectorBlock u, const VectorBlock r)
  {
    const Constraints &constraints = system.space.constraints;
    const double *z = constrained_values.data();
    Residual result = {0, 0};
    last_norm = last_data_norm = 0;
    for (std::size_t k = 0; k < u.count; ++k)
    {
      for (const Index dof : constraints.dofs)
        u[k][dof] = *z++;
      constraints.distribute(u[k]);
    }
    if (window->local != nullptr)
    {
      std::fill_n(r.data, r.count * n, 0.);
      window->local->history.add_product(r, -1, u);
    }
    else if (window->stages)
      apply_to_stages(*window->stages, r, u);
    for (std::size_t k = 0; k < u.count; ++k)
    {
      try
      {
        last_data_norm = std::hypot(last_data_norm, norms_of_f[k], step_residual(u, k, r[k]));
      }
      catch (const ExcBadInput &error)
      {
        fault = error.cause();
        return {};
      }

      if (std::string objection = term.objection(); !objection.empty())
      {
        result.is_admissible = false;
        fault = std::move(objection);
      }

      const double plain = norm_of(r[k], n, ranks);
      if (!std::isfinite(plain))
      {
        fault = "The values exceed the range of double precision.";
        return {};
      }
      last_norm = std::hypot(last_norm, plain);

      // In a plain norm the rows of a high coefficient would hide all others.
      const std::vector<double> &sizes = linear.row_sizes;
      std::transform(r[k], r[k] + sizes.size(), sizes.begin(), derivative.begin(),
                     std::divides<>());
      result.norm =
        std::hypot(result.norm, sizes.empty() ? plain : norm_of(derivative.data(), n, ranks));
    }

    result.is_small = last_norm <= linear.tolerance() * last_data_norm;
    for (unsigned int k = 0; k < u.count && result.is_small; ++k)
      result.error = std::max(
        result.error, linear.residual_bound().error_without_stiffness(
                        r[k], damping_rate(system.time_matrix(),
                                           static_cast<unsigned int>(window->steps.begin) + k,
                                           window->weakness)));
    return result;
  }

  bool SystemEquations::correct_roughly(const VectorBlock dst,
                                        const ConstVectorBlock r,
                                        const ConstVectorBlock u)
  {
    if (!jacobian.can_precondition())
      return false;
    if (term.is_nodal() && jacobian.uses_rates() && window->steps.begin >= rates_due)
      linearize(u);
    jacobian.precondition_with_rates(dst, r);
    return true;
  }

  void SystemEquations::linearize(const ConstVectorBlock u, const bool for_picard)
  {
    rates_due = window->steps.begin + (for_picard ? 0 : 4);
    jacobian.set({});
    std::vector<std::unique_ptr<const Linearization>> derivatives;
    for (std::size_t k = 0; k < u.count; ++k)
      derivatives.push_back(
        term.linearize(system.space, time_of(k), with_background(u[k]), for_picard));
    jacobian.set(std::move(derivatives));
  }

  bool SystemEquations::correct(const VectorBlock dst,
                                const ConstVectorBlock r,
                                const ConstVectorBlock u)
  {
    linearize(u);
    return jacobian.solve(dst, r, 1e-3);
  }

  bool SystemEquations::correct_by_picard(const VectorBlock dst,
                                          const ConstVectorBlock r,
                                          const ConstVectorBlock u)
  {
    linearize(u, true);
    return jacobian.solve(dst, r, 1e-4);
  }

  bool SystemEquations::is_stable(const ConstVectorBlock u)
  {
    // Stages follow a growth only up to about half of their shift. Beyond that they damp it.
    double diagonal = window->weakness * window->shift(0) / (u.count > 1 && window->stages ? 2 : 1);
    for (std::size_t k = 1; k < u.count; ++k)
      diagonal = std::min(diagonal, window->shift(k));
    if (jacobian.growth.is_empty() || jacobian.growth.largest >= 0.5 * diagonal)
      linearize(u);
    if (jacobian.growth.largest < diagonal)
      return true;
    if (u.count > 1 && !window->stages)
      return false;

    // Diffusion may still hold the growth back, as it does in a thin interface. Then J^-1 keeps the
    // sign of a constant source, but for the small undershoots of finite elements.
    std::vector<double> constant;
    for (std::size_t k = 0; k < u.count; ++k)
      constant.insert(constant.end(), system.space.mass().row_sums(),
                      system.space.mass().row_sums() + n);
    std::vector<double> response(constant.size());
    if (!jacobian.solve({response.data(), n, u.count}, {constant.data(), n, u.count}, 1e-4))
      return false;
    const Extent extent = extent_of(response.data(), response.size(), ranks);
    return extent.least >= -0.05 * extent.largest;
  }
} // namespace fracdeal::internal
