// The window solvers for a linear problem.

#include "base/norm.h"
#include "solvers/multigrid/window_state.h"
#include "solvers/stepping/first_guess.h"
#include "solvers/stepping/stepping.h"

namespace fracdeal::internal
{
  namespace
  {
    /// Solves windows exactly, if the coefficients are constant on a box. Its coordinates are the
    /// modes, in which K is the diagonal Lambda and M the identity. So each mode has a small
    /// system of its own, (lambda + T) w = g - p.
    class ModalWindows : public WindowSolver
    {
    public:
      explicit ModalWindows(const ModalBasis &basis)
        : basis(basis)
        , eigenvalues(basis.tabulate([](const double lambda, double) { return lambda; }))
        , scale(basis.tabulate([](double, const double s) { return s * s; }))
        , inverse(basis.n_modes())
      {
      }

      std::size_t window_size() const override { return kernels::block_steps; }
      std::size_t n_coordinates() const override { return basis.n_modes(); }

      unsigned int solve(const Window &window) override
      {
        basis.analyze(window.values, window.values, scale.data());
        for_chunks(basis.n_modes(), History::columns_per_task,
                   [&](const std::size_t begin, const std::size_t end) {
                     substitute(window, {begin, end});
                   });
        const std::size_t last = window.steps.size() - 1;
        last_diagonal = window.time[last][last];
        basis.synthesize(window.values, window.values, nullptr);
        return 0;
      }

    private:
      void substitute(const Window &window, const Range modes)
      {
        const std::size_t n = modes.size();
        const VectorBlock g = window.values.from_entry(modes.begin);
        const VectorBlock w = window.memory.from_entry(modes.begin);
        if (window.stages)
        {
          for (std::size_t i = 0; i < g.count; ++i)
            kernels::simd().combine(g[i], 1, g[i], -1, w[i], n);
          window.stages->apply(g.data, g.data, g.stride, n, eigenvalues.data() + modes.begin);
          for (std::size_t i = 0; i < g.count; ++i)
            std::copy_n(g[i], n, w[i]);
          return;
        }
        for (std::size_t i = 0; i < window.steps.size(); ++i)
        {
          if (window.time[i][i] != (i > 0 ? window.time[i - 1][i - 1] : last_diagonal))
            for (std::size_t mode = modes.begin; mode < modes.end; ++mode)
              inverse[mode] = 1 / (eigenvalues[mode] + window.time[i][i]);

          for (std::size_t j = 0; j < i; ++j)
            kernels::simd().combine(w[i], 1, w[i], window.time[i][j], w[j], n);
          kernels::simd().combine(g[i], 1, g[i], -1, w[i], n);
          kernels::simd().multiply(g[i], g[i], inverse.data() + modes.begin, nullptr, n);
          std::copy_n(g[i], n, w[i]);
        }
      }

      const ModalBasis &basis;
      Array<double> eigenvalues;

      /// S^2 of ModalBasis, which normalises both transforms at once.
      Array<double> scale;

      /// 1 / (lambda + last_diagonal). On a uniform mesh it serves all steps.
      Array<double> inverse;
      double last_diagonal = 0;
    };

    /// Shares out the tolerance among the steps of a march, for a window solver that iterates.
    class StepGoals
    {
    public:
      explicit StepGoals(const ShiftedSolver &solver)
        : solver(solver)
      {
      }

      /// The goal of step k of a window, given the norms of its f and of f - M p over the free
      /// unknowns. Each step is asked for once, in order.
      ShiftedSolver::Goal
      next(const Window &window, const std::size_t k, double data_norm, const double b_norm)
      {
        const TimeMatrix &time = solver.system->time_matrix();
        const auto step = static_cast<unsigned int>(window.steps.begin + k);
        if (window.background != 0)
          data_norm = std::min(data_norm, window.original_norms[k]);

        // The squares of these bounds add up to at most |f|^2, so all steps together meet the
        // tolerance. A step without data of its own draws on the earlier ones, but on no more than
        // its size calls for.
        const TimeMesh &mesh = time.mesh;
        mean_norm = std::hypot(mean_norm, data_norm / std::sqrt(mesh.n_steps()));
        const double own_size = b_norm * mesh.step_size(step) / mesh.time_of_step(step);
        const double bound = std::max(data_norm, std::min(mean_norm, own_size)) / std::sqrt(2.);
        return {std::max(solver.tolerance() * bound, 1e-17 * b_norm),
                damping_rate(time, step, window.weakness), earlier, window.background};
      }

      /// Of the solution so far. The window solver keeps it up to date.
      Extent earlier;

    private:
      const ShiftedSolver &solver;

      /// The norm of the data so far, over the root of the number of steps.
      double mean_norm = 0;
    };

    /// Solves one step at a time, for any problem: (K + T(n, n) M) u_n = f_n - M p_n, or the same
    /// for all stages of a step with their block of T. Its coordinates are the unknowns themselves.
    class SingleSteps : public WindowSolver
    {
    public:
      /// `goals` may have served earlier windows of the march.
      SingleSteps(ShiftedSolver &solver, const StepGoals &goals)
        : solver(solver)
        , system(*solver.system)
        , goals(goals)
        , n(system.n_dofs())
        , n_stages(system.time_matrix().n_stages())
        , b(n_stages * n)
        , u(b)
        , previous(n)
      {
      }

      std::size_t window_size() const override { return 1; }
      std::size_t n_coordinates() const override { return n; }
      bool needs_original_norms() const override { return true; }

      /// It also takes a longer window, one step after the other.
      unsigned int solve(const Window &window) override
      {
        if (window.local != nullptr)
        {
          n_stages = static_cast<unsigned int>(window.steps.size());
          b.resize(n_stages * n);
          u.resize(b.size());
          solver.set_local(window.local);
        }
        unsigned int iterations = 0;
        for (std::size_t k = 0; k < window.steps.size(); k += n_stages)
        {
          for (std::size_t j = 0; j < k; ++j)
            kernels::simd().combine(window.memory[k], 1, window.memory[k], window.time[k][j],
                                    window.memory[j], n);
          iterations += n_stages * solve_step(window, k);
        }
        return iterations;
      }

    private:
      /// Sets u to a first guess: the line through the ends of the last two steps.
      void extrapolate(const unsigned int first_row)
      {
        const TimeMesh &mesh = system.time_matrix().steps();
        const unsigned int step = first_row / n_stages;
        const double ahead =
          step > 1 ? std::min(mesh.step_size(step) / mesh.step_size(step - 1), 2.) : 0;
        const StageValues &nodes = RadauRule::of(n_stages).nodes;
        for_chunks(n, streaming_chunk,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     double *last = &u[(n_stages - 1) * n + begin];
                     std::swap_ranges(last, last + (end - begin), &previous[begin]);
                     for (std::size_t k = 0; k < n_stages; ++k)
                       kernels::simd().combine(&u[k * n + begin], 1 + ahead * nodes[k],
                                               &previous[begin], -ahead * nodes[k], last,
                                               end - begin);
                   });
      }

      /// That which starts at row k of the window.
      unsigned int solve_step(const Window &window, const std::size_t k)
      {
        const Constraints &constraints = system.space.constraints;
        const Communicator &ranks = system.space.ranks();

        ShiftedSolver::Goal goal = {};
        for (std::size_t i = 0; i < n_stages; ++i)
        {
          double *rhs = &b[i * n];
          std::copy_n(window.values[k + i], n, rhs);
          constraints.set_zero(rhs);
          const double data_norm = norm_of(rhs, n, ranks);
          if (window.local == nullptr)
            system.space.mass().multiply(rhs, 1, -1, window.memory[k + i]);
          const double of_earlier_stages = goal.residual;
          goal = goals.next(window, k + i, data_norm, norm_of(rhs, n, ranks));
          goal.residual = std::hypot(goal.residual, of_earlier_stages);
        }

        if (n_stages == system.time_matrix().n_stages())
          extrapolate(static_cast<unsigned int>(window.steps.begin + k));
        const unsigned int iterations = solver.solve(window.shift(k), u.data(), b.data(), goal,
                                                     window.stages ? &*window.stages : nullptr);
        goals.earlier.add(extent_of(u.data(), u.size(), ranks));

        for (std::size_t stage = 0; stage < n_stages; ++stage)
          for_chunks(n, streaming_chunk,
                     [&, x = &u[stage * n]](const std::size_t begin, const std::size_t end)
                     {
                       std::copy(x + begin, x + end, window.memory[k + stage] + begin);
                       for (std::size_t i = begin; i < end; ++i)
                         if (constraints.is_free(i))
                           window.values[k + stage][i] = x[i];
                     });
        return iterations;
      }

      ShiftedSolver &solver;
      const System &system;
      StepGoals goals;
      std::size_t n;
      unsigned int n_stages;

      /// For the free unknowns: the right-hand side and the solution at each stage, and the end of
      /// the step before.
      std::vector<double> b;
      std::vector<double> u;
      std::vector<double> previous;
    };

    /// Cycles that reduce the residual by less than this are accelerated.
    constexpr double slow_rate = 0.3;

    /// A cycle leaves between none and `rate` of each error, with one sign. Corrections that are
    /// lengthened by these factors in turn leave a third as much, by Chebyshev's polynomial.
    double weight_of(const unsigned int cycle, const double rate)
    {
      return 1 / (1 - (cycle % 2 == 0 ? 0.146 : 0.854) * rate);
    }

    /// Solves all steps of a window together, by cycles of multigrid. Its coordinates are the
    /// unknowns themselves.
    ///
    /// Cycles that converge slowly are accelerated. If that is not enough, it leaves this window
    /// and all later ones to SingleSteps.
    class MultigridWindows : public WindowSolver
    {
    public:
      /// The solver's kind must be `multigrid`.
      explicit MultigridWindows(ShiftedSolver &solver)
        : solver(solver)
        , hierarchy(solver.hierarchy())
        , goals(solver)
        , state(std::in_place, solver.system->space, *hierarchy)
      {
      }

      std::size_t window_size() const override { return kernels::block_steps; }
      std::size_t n_coordinates() const override { return solver.system->n_dofs(); }
      bool needs_original_norms() const override { return true; }

      bool joins_local_steps() const override { return true; }

      /// A cycle counts as one iteration for each step.
      unsigned int solve(const Window &window) override
      {
        if (fallback)
          return fallback->solve(window);

        // The bound is sharpened only if that pays for the solve that it takes. That solve may find
        // that multigrid is too slow.
        if (bound_has_cost)
          solver.decay_rate(solver.system->time_matrix().lowest_rate());
        const StepGoals goals_before = goals;
        unsigned int n_cycles = 0;
        const bool is_solved =
          solver.kind() == SpatialSolver::multigrid && iterate(window, n_cycles);
        const auto iterations = static_cast<unsigned int>(n_cycles * window.steps.size());
        if (is_solved)
        {
          goals.earlier.add(state->store(window));
          return iterations;
        }

        state.reset();
        acceleration.reset();
        hierarchy.reset();
        solver.give_up_multigrid();
        return iterations + fallback.emplace(solver, goals_before).solve(window);
      }

    private:
      /// Returns whether it has met the goals, and counts `n_cycles` up.
      bool iterate(const Window &window, unsigned int &n_cycles)
      {
        const multigrid::WindowState::Norms norms = state->load(window);
        ShiftedSolver::Goal goal = {};
        double residual_goal = 0;
        kernels::Steps<double> rates = {};
        for (std::size_t k = 0; k < window.steps.size(); ++k)
        {
          goal = goals.next(window, k, norms.data[k], norms.b[k]);
          residual_goal = std::hypot(residual_goal, goal.residual);
          rates.at[k] = goal.rate;
        }

        const auto error_is_allowed = [&]
        {
          const bool is_allowed = solver.allows(goal, state->error(solver.residual_bound(), rates),
                                                [&] { return state->extent(window.steps.size()); });
          bound_has_cost = bound_has_cost || !is_allowed;
          return is_allowed;
        };

        const TimeMatrix &time = solver.system->time_matrix();
        const bool is_joined = window.local != nullptr && time.n_stages() == 1;
        const std::size_t length = is_joined ? kernels::block_steps : time.block_size();
        state->start_from(residual_goal > 0
                            ? first_guess(time.mesh, window.steps, length, state->sample())
                            : kernels::StepMatrix<double>());
        if (acceleration)
          acceleration->restart();

        // Now and then, the third of some plain cycles shows their rate.
        const bool measures_rate = window.steps.begin % (16 * length) == 0;

        double before[2] = {};
        double first_norm = 0;
        for (;; ++n_cycles)
        {
          const double norm = state->residual_norm();
          if (norm <= residual_goal && error_is_allowed())
            return true;
          if (n_cycles >= solver.most_cycles() || !std::isfinite(norm))
            return false;
          if (measures_rate && n_cycles == 3)
            rate = std::min(0.9 * norm / before[0], slow_rate);
          if (!acceleration && n_cycles > 3 && norm > slow_rate * slow_rate * before[1])
            acceleration.emplace(hierarchy->finest().grid.n_stored());

          // With an order above 1, stages can resonate with the cells, and relaxation then
          // amplifies. A cycle for a damped block still converges, and serves as a preconditioner.
          first_norm = n_cycles == 0 ? norm : first_norm;
          if (window.stages && window.local == nullptr && time.weights.wave_order > 0 &&
              acceleration && n_cycles == 8 && norm > 0.01 * first_norm)
          {
            kernels::StepMatrix<double> damped = multigrid::time_of(window);
            for (unsigned int k = 0; k < kernels::block_steps; ++k)
              damped.columns[k].at[k] += 0.7 * window.stages->shift;
            hierarchy->set_time(damped);
            acceleration->restart();
          }
          before[1] = std::exchange(before[0], norm);

          if (acceleration)
            state->cycle(*acceleration);
          else
            state->cycle(measures_rate && n_cycles < 3 ? 1 : weight_of(n_cycles, rate),
                         norm * rate <= residual_goal);
        }
      }

      ShiftedSolver &solver;
      std::shared_ptr<multigrid::Hierarchy> hierarchy;
      StepGoals goals;
      std::optional<multigrid::WindowState> state;
      std::optional<multigrid::Acceleration> acceleration;
      std::optional<SingleSteps> fallback;

      /// By which a plain cycle reduces the residual.
      double rate = 0;

      /// Whether the bound on the error has cost a cycle.
      bool bound_has_cost = false;
    };
  } // namespace

  std::unique_ptr<WindowSolver> window_solver_for(ShiftedSolver &solver)
  {
    if (const ModalBasis *basis = solver.exact_basis())
      return std::make_unique<ModalWindows>(*basis);
    if (solver.hierarchy())
      return std::make_unique<MultigridWindows>(solver);
    return std::make_unique<SingleSteps>(solver, StepGoals(solver));
  }
} // namespace fracdeal::internal
