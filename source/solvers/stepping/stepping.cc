#include "solvers/stepping/stepping.h"

#include "solvers/nonlinear/newton_windows.h"
#include "solvers/nonlinear/system_equations.h"
#include "solvers/stepping/multigrid_windows.h"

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

    std::unique_ptr<WindowSolver> window_solver_for(ShiftedSolver &solver)
    {
      if (const ModalBasis *basis = solver.exact_basis())
        return std::make_unique<ModalWindows>(*basis);
      if (solver.hierarchy())
        return std::make_unique<MultigridWindows>(solver);
      return std::make_unique<SingleSteps>(solver, StepGoals(solver));
    }

    std::shared_ptr<const System> with_short_history(std::shared_ptr<const System> system)
    {
      FRACDEAL_REQUIRE(system->time_matrix().blocks(false) != nullptr, ExcNotSupported,
                       "Time stepping needs weights that a short sum of exponentials matches, and "
                       "none was found.");
      return system;
    }
  } // namespace

  Stepping::Stepping(std::shared_ptr<const System> system,
                     const SpatialSettings &settings,
                     const GridSource &grid,
                     const DistributedSolver &own)
    : solver(with_short_history(std::move(system)), settings, Workload(), grid, own)
  {
  }

  MarchReport
  Stepping::solve(const WindowSource &source, const bool measure_residual, const WindowSink &sink)
  {
    last_for_jacobian.reset();
    std::unique_ptr<WindowSolver> windows;
    solver.system->communicator.run_and_share_errors([&] { windows = window_solver_for(solver); });
    return march(*solver.system, source, *windows, measure_residual, sink);
  }

  MarchReport
  Stepping::solve(const ProblemData &data, const bool measure_residual, const WindowSink &sink)
  {
    const System &system = *solver.system;
    const WindowSource source = source_of(system, data);
    if (!data.nonlinear)
      return solve(source, measure_residual, sink);

    std::optional<SystemEquations> equations;
    std::optional<NewtonWindows> newton;
    system.communicator.run_and_share_errors(
      [&]
      {
        newton.emplace(equations.emplace(solver, data), system.time_matrix(), solver.tolerance(),
                       solver.settings.max_spatial_iterations, system.space.ranks());
      });

    // Newton's method has the true residual anyway.
    MarchReport report;
    try
    {
      report = march(system, source, *newton, false, sink);
    }
    catch (const ExcNewtonFailed &)
    {
      if (!data.excuses_failure || !data.excuses_failure())
        throw;
      return {};
    }
    report.nonlinear_iterations =
      std::exchange(report.iterations, equations->solver().n_iterations);
    report.relative_residual = equations->relative_residual();
    last_for_jacobian = equations->solver().kind();
    return report;
  }

  MarchReport Stepping::solve(SpaceTimeVector &solution,
                              const SpaceTimeVector &rhs,
                              const bool measure_residual)
  {
    solver.system->prepare(solution, rhs);
    const WindowSource source = &solution == &rhs ? source_in_place(*solver.system, solution)
                                                  : source_of(*solver.system, rhs);
    return solve(source, measure_residual, sink_of(*solver.system, solution));
  }
} // namespace fracdeal::internal
