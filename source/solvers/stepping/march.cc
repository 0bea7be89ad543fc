#include "solvers/stepping/march.h"

#include "base/norm.h"
#include "base/stopwatch.h"
#include "system/background.h"

#include <numeric>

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

    /// Turns the right-hand sides of one window after the other into its solutions, with their
    /// constraints applied. It communicates only if space is divided.
    class Windows
    {
    public:
      Windows(const System &system,
              WindowSolver &solver,
              const ProblemData *data,
              const bool measure_residual,
              MarchReport &report)
        : size(window_size(system, solver))
        , stride(round_up(system.n_dofs(), kernels::lanes))
        , system(system)
        , solver(solver)
        , report(report)
        , measures(measure_residual)
        , table((1 + (measures ? 1 : 0) + (system.memory_field ? 1 : 0)) * size * stride)
      {
        if (system.memory_field)
        {
          start_locally(*data);
          return;
        }
        is_lowered = data != nullptr && data->level != 0;
        if (is_lowered)
          background.emplace(system, data->level);
        history.emplace(system.time_matrix(), solver.n_coordinates());
        const Timed timed(report.residual_seconds);
        if (measures)
          meter.emplace(system);
      }

      /// The k-th place for a window of so many steps.
      VectorBlock room(const std::size_t k, const std::size_t count)
      {
        return {table.data() + k * size * stride, stride, count};
      }

      void solve(const unsigned int first, const VectorBlock u)
      {
        // The residual needs the right-hand side as it was given.
        const VectorBlock f = room(measures ? 1 : 0, u.count);
        const auto keep = [&]
        {
          const Timed timed(report.residual_seconds);
          copy_block(f, u, system.n_dofs());
        };
        if (meter)
          keep();
        Window window = open(first, u);
        std::optional<BlockShapes> shapes;
        if (local)
        {
          if (measures)
            keep();
          open_locally(window, shapes);
        }
        report.iterations += solver.solve(window);
        for (std::size_t k = 0; k < u.count; ++k)
          system.space.constraints.distribute(u[k]);
        if (local)
          close_locally(u, f);
        FRACDEAL_REQUIRE(std::isfinite(threaded_norm_of(u[u.count - 1], system.n_dofs())),
                         ExcBadInput, "The solution is not finite from about step ", first, " on.");
        if (is_lowered)
          measure(first, u, f);
        background->restore(u);
        if (!is_lowered)
          measure(first, u, f);
      }

      /// For the first steps of a window that has failed.
      void complete(const VectorBlock u) const
      {
        for (std::size_t k = 0; k < u.count; ++k)
          system.space.constraints.distribute(u[k]);
        background->restore(u);
      }

      const std::size_t size;
      const std::size_t stride;

    private:
      static std::size_t window_size(const System &system, const WindowSolver &solver)
      {
        const TimeMatrix &time = system.time_matrix();
        const bool joins =
          system.memory_field && time.n_stages() == 1 && solver.joins_local_steps();
        return time.radau() != nullptr && !joins ? time.n_stages()
                                                 : std::min(system.n_steps(), solver.window_size());
      }

      Window open(const unsigned int first, const VectorBlock u)
      {
        if (!background)
          background = solver.wants_background() ? Background(system, u[0]) : Background();
        Window window = {};
        window.values = u;
        window.steps = {first, first + u.count};
        window.background = background->level();
        if (window.background != 0 && solver.needs_original_norms())
        {
          for_indices(u.count, 1,
                      [&](const std::size_t k)
                      { window.original_norms[k] = free_norm_of(system, u[k]); });
          for (std::size_t k = 0; k < u.count; ++k)
            window.original_norms[k] = system.space.ranks().norm(window.original_norms[k]);
        }
        if (!is_lowered)
          background->remove(u, first);
        if (const RadauScheme *radau = system.time_matrix().radau())
          window.stages = radau->block(first / system.time_matrix().n_stages());
        if (!history)
          return window;
        for (unsigned int i = 0; i < u.count; ++i)
          for (unsigned int j = 0; j < u.count; ++j)
            window.time[i][j] = history->weight(first + i, first + j);
        history->open(window.steps);
        window.memory = {history->values(first), history->stride(), u.count};
        return window;
      }

      void measure(const unsigned int first, const VectorBlock u, const VectorBlock f)
      {
        if (!meter)
          return;
        const Timed timed(report.residual_seconds);
        meter->add_steps(first, u, f);
        report.relative_residual = meter->result();
      }

      void start_locally(const ProblemData &data)
      {
        // The right-hand sides lack the initial value, and so do not show the level.
        background.emplace(system, solver.wants_background() ? level_at_start(data) : 0.);
        std::vector<Index> sites(system.memory_field->n_sites());
        std::iota(sites.begin(), sites.end(), 0);
        local.emplace(data, std::move(sites), background->level());
      }

      void open_locally(Window &window, std::optional<BlockShapes> &shapes)
      {
        local->open(window.steps);
        local->subtract_known(window.values);
        window.local = &shapes.emplace(*local);
        window.memory = room(measures ? 2 : 1, window.steps.size());
        const double least = Extent::of(shapes->strengths.data(), shapes->strengths.size()).least;
        window.weakness =
          std::clamp(2 * system.space.ranks().min(least) / window.shift(0), 1e-6, 1.);
        for (std::size_t k = 0; k < window.steps.size(); ++k)
        {
          window.time[k][k] = window.shift(k);
          window.original_norms[k] =
            system.space.ranks().norm(free_norm_of(system, window.values[k]));
          data_norm = std::hypot(data_norm, window.original_norms[k]);
        }
      }

      /// The residual is over the norm of the right-hand sides with the past in them.
      void close_locally(const ConstVectorBlock u, const VectorBlock f)
      {
        local->close(u);
        if (!measures)
          return;
        const Timed timed(report.residual_seconds);
        local->subtract_all(f);
        system.space.stiffness().multiply(f, 1, -1, u, {0, system.n_dofs()});
        for (std::size_t k = 0; k < f.count; ++k)
          residual_norm =
            std::hypot(residual_norm, system.space.ranks().norm(free_norm_of(system, f[k])));
        report.relative_residual = residual_norm / (data_norm == 0 ? 1 : data_norm);
      }

      const System &system;
      WindowSolver &solver;
      MarchReport &report;
      const bool measures;
      Array<double> table;
      std::optional<Background> background;

      /// Whether the right-hand sides come without it.
      bool is_lowered = false;

      /// The first two, or else the others.
      std::optional<History> history;
      std::optional<ResidualMeter> meter;
      std::optional<LocalHistory> local;
      double data_norm = 0;
      double residual_norm = 0;
    };
  } // namespace

  MarchReport march(const System &system,
                    const WindowSource &source,
                    WindowSolver &solver,
                    const bool measure_residual,
                    const WindowSink &sink,
                    const ProblemData *data)
  {
    Assert(kernels::block_steps % solver.window_size() == 0, dealii::ExcInternalError());
    MarchReport report;
    std::optional<Windows> windows;
    system.communicator.run_and_share_errors(
      [&] { windows.emplace(system, solver, data, measure_residual, report); });
    for (unsigned int step = 0; step < system.n_steps();)
    {
      VectorBlock u = windows->room(0, std::min(windows->size, system.n_steps() - step));
      {
        const Timed timed(report.source_seconds);
        u = source(step, u);
      }
      try
      {
        system.communicator.run_and_share_errors([&] { windows->solve(step, u); });
      }
      catch (const ExcNewtonFailed &)
      {
        // The steps before the one that has failed are not lost.
        u.count =
          static_cast<std::size_t>(system.communicator.min(static_cast<double>(solver.n_solved)));
        if (u.count > 0)
        {
          windows->complete(u);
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
