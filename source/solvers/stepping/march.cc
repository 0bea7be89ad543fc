#include "solvers/stepping/march.h"

#include "base/norm.h"
#include "base/stopwatch.h"
#include "system/background.h"

namespace fracdeal::internal
{
  namespace
  {
    /// What a march carries from window to window. It communicates only if space is divided.
    class March
    {
    public:
      March(const System &system, WindowSolver &solver, const bool measure_residual)
        : system(system)
        , solver(solver)
        , window_size(system.time_matrix().radau() != nullptr
                        ? system.time_matrix().n_stages()
                        : std::min(system.n_steps(), solver.window_size()))
        , stride(round_up(system.n_dofs(), kernels::lanes))
        , history(system.time_matrix(), solver.n_coordinates())
        , table((measure_residual ? 2 : 1) * window_size * stride)
      {
        Assert(kernels::block_steps % solver.window_size() == 0, dealii::ExcInternalError());
        const Timed timed(totals.residual_seconds);
        if (measure_residual)
          meter.emplace(system);
      }

      /// Room for the window that starts at a step.
      VectorBlock room_from(const unsigned int first_step)
      {
        return {table.data(), stride, std::min(window_size, system.n_steps() - first_step)};
      }

      /// Replaces its right-hand sides by the solutions, with their constraints applied.
      void solve_window(const unsigned int first_step, const VectorBlock u)
      {
        Window window = {};
        window.values = u;
        window.steps = {first_step, first_step + u.count};

        // The residual needs the right-hand side as it was given.
        const VectorBlock f = meter ? room_from(first_step).part(window_size, u.count) : u;
        if (meter)
        {
          const Timed timed(totals.residual_seconds);
          copy_block(f, u, system.n_dofs());
        }

        take_out_background(window);
        look_back(window);
        totals.iterations += solver.solve(window);
        for (std::size_t k = 0; k < u.count; ++k)
          system.space.constraints.distribute(u[k]);
        background->restore(u);

        if (meter)
        {
          const Timed timed(totals.residual_seconds);
          meter->add_steps(first_step, u, f);
          totals.relative_residual = meter->result();
        }
        FRACDEAL_REQUIRE(std::isfinite(threaded_norm_of(u[u.count - 1], system.n_dofs())),
                         ExcBadInput, "The solution is not finite from about step ", first_step,
                         " on.");
      }

      MarchReport totals;

    private:
      /// The constrained entries are zero for a moment, which spares a copy of all others.
      double free_norm_of(double *values) const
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

      void take_out_background(Window &window)
      {
        if (!background)
          background =
            solver.wants_background() ? Background(system, window.values[0]) : Background();
        window.background = background->level();
        if (window.background != 0 && solver.needs_original_norms())
        {
          for_chunks(window.steps.size(), 1,
                     [&](const std::size_t k, std::size_t)
                     { window.original_norms[k] = free_norm_of(window.values[k]); });
          for (std::size_t k = 0; k < window.steps.size(); ++k)
            window.original_norms[k] = system.space.ranks().norm(window.original_norms[k]);
        }
        background->remove(window.values, window.steps.begin);
      }

      /// Fills in the window's part of T, and its past.
      void look_back(Window &window)
      {
        const auto first = static_cast<unsigned int>(window.steps.begin);
        for (unsigned int i = 0; i < window.steps.size(); ++i)
          for (unsigned int j = 0; j < window.steps.size(); ++j)
            window.time[i][j] = history.weight(first + i, first + j);
        if (const RadauScheme *radau = system.time_matrix().radau())
          window.stages = radau->block(first / window_size);
        history.open(window.steps);
        window.memory = {history.values(first), history.stride(), window.steps.size()};
      }

      const System &system;
      WindowSolver &solver;
      std::size_t window_size;
      std::size_t stride;
      History history;
      Array<double> table;
      std::optional<Background> background;
      std::optional<ResidualMeter> meter;
    };
  } // namespace

  MarchReport march(const System &system,
                    const WindowSource &source,
                    WindowSolver &solver,
                    const bool measure_residual,
                    const WindowSink &sink)
  {
    const Communicator &ranks = system.communicator;
    std::optional<March> state;
    ranks.run_and_share_errors([&] { state.emplace(system, solver, measure_residual); });
    for (unsigned int step = 0; step < system.n_steps();)
    {
      VectorBlock values = state->room_from(step);
      {
        const Timed timed(state->totals.source_seconds);
        values = source(step, values);
      }
      ranks.run_and_share_errors([&] { state->solve_window(step, values); });
      sink(step, values);
      step += values.count;
    }
    return state->totals;
  }
} // namespace fracdeal::internal
