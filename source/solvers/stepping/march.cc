#include "solvers/stepping/march.h"

#include "base/norm.h"
#include "base/stopwatch.h"
#include "system/background.h"

namespace fracdeal::internal
{
  namespace
  {
    /// The constrained entries are zero for a moment, which spares a copy of all others.
    double free_norm_of(const System &system, double *values)
    {
      const std::vector<Index> &constrained = system.space.constraints.dofs;
      std::vector<double> kept(constrained.size());
      for (std::size_t c = 0; c < kept.size(); ++c)
        std::swap(kept[c], values[constrained[c]]);
      const double norm = threaded_norm_of(values, system.n_dofs());
      for (std::size_t c = 0; c < kept.size(); ++c)
        values[constrained[c]] = kept[c];
      return norm;
    }

    void complete(const System &system, const Background &background, const VectorBlock u)
    {
      for (std::size_t k = 0; k < u.count; ++k)
        system.space.constraints.distribute(u[k]);
      background.restore(u);
    }

    /// Replaces the right-hand sides of a window by its solutions, with their constraints applied.
    /// Returns the iterations. It communicates only if space is divided.
    unsigned int solve_window(const System &system,
                              WindowSolver &solver,
                              History &history,
                              const Background &background,
                              const unsigned int first,
                              const VectorBlock u)
    {
      Window window = {};
      window.values = u;
      window.steps = {first, first + u.count};
      window.background = background.level();
      if (window.background != 0 && solver.needs_original_norms())
      {
        for_indices(u.count, 1,
                    [&](const std::size_t k)
                    { window.original_norms[k] = free_norm_of(system, u[k]); });
        for (std::size_t k = 0; k < u.count; ++k)
          window.original_norms[k] = system.space.ranks().norm(window.original_norms[k]);
      }
      background.remove(u, first);

      for (unsigned int i = 0; i < u.count; ++i)
        for (unsigned int j = 0; j < u.count; ++j)
          window.time[i][j] = history.weight(first + i, first + j);
      if (const RadauScheme *radau = system.time_matrix().radau())
        window.stages = radau->block(first / system.time_matrix().n_stages());
      history.open(window.steps);
      window.memory = {history.values(first), history.stride(), u.count};

      const unsigned int iterations = solver.solve(window);
      complete(system, background, u);
      FRACDEAL_REQUIRE(std::isfinite(threaded_norm_of(u[u.count - 1], system.n_dofs())),
                       ExcBadInput, "The solution is not finite from about step ", first, " on.");
      return iterations;
    }
  } // namespace

  MarchReport march(const System &system,
                    const WindowSource &source,
                    WindowSolver &solver,
                    const bool measure_residual,
                    const WindowSink &sink)
  {
    Assert(kernels::block_steps % solver.window_size() == 0, dealii::ExcInternalError());
    const TimeMatrix &time = system.time_matrix();
    const std::size_t window_size =
      time.radau() != nullptr ? time.n_stages() : std::min(system.n_steps(), solver.window_size());
    const std::size_t stride = round_up(system.n_dofs(), kernels::lanes);

    MarchReport report;
    Array<double> table;
    std::optional<History> history;
    std::optional<ResidualMeter> meter;
    std::optional<Background> background;
    system.communicator.run_and_share_errors(
      [&]
      {
        history.emplace(time, solver.n_coordinates());
        table = Array<double>((measure_residual ? 2 : 1) * window_size * stride);
        const Timed timed(report.residual_seconds);
        if (measure_residual)
          meter.emplace(system);
      });

    for (unsigned int step = 0; step < system.n_steps();)
    {
      const VectorBlock room = {table.data(), stride,
                                std::min(window_size, system.n_steps() - step)};
      VectorBlock u = room;
      {
        const Timed timed(report.source_seconds);
        u = source(step, room);
      }
      const auto solve = [&]
      {
        // The residual needs the right-hand side as it was given.
        const VectorBlock f = meter ? room.part(window_size, u.count) : u;
        if (meter)
        {
          const Timed timed(report.residual_seconds);
          copy_block(f, u, system.n_dofs());
        }
        if (!background)
          background = solver.wants_background() ? Background(system, u[0]) : Background();
        report.iterations += solve_window(system, solver, *history, *background, step, u);
        if (meter)
        {
          const Timed timed(report.residual_seconds);
          meter->add_steps(step, u, f);
          report.relative_residual = meter->result();
        }
      };
      try
      {
        system.communicator.run_and_share_errors(solve);
      }
      catch (const ExcNewtonFailed &)
      {
        // The steps before the one that has failed are not lost.
        u.count =
          static_cast<std::size_t>(system.communicator.min(static_cast<double>(solver.n_solved)));
        if (u.count > 0)
        {
          complete(system, *background, u);
          sink(step, u);
        }
        throw;
      }
      sink(step, u);
      step += u.count;
    }
    return report;
  }
} // namespace fracdeal::internal
