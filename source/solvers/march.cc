#include "solvers/march.h"

#include "base/norm.h"
#include "system/background.h"
#include "system/step_stream.h"

#include <deal.II/lac/vector.h>

namespace fracdeal::internal
{
  namespace
  {
    /// What a march carries from window to window. It does not communicate.
    class March
    {
    public:
      March(const ProblemData &data, WindowSolver &solver, const bool measure_residual)
        : system(*data.system)
        , solver(solver)
        , window_size(std::min(system.n_steps(), solver.window_size()))
        , stride(round_up(system.n_dofs(), kernels::lanes))
        , factors(data.factors())
        , stream(data)
        , history(system.time_matrix(), solver.n_coordinates())
        , table((measure_residual ? 2 : 1) * window_size * stride)
      {
        Assert(kernels::block_steps % solver.window_size() == 0, dealii::ExcInternalError());
        if (measure_residual)
          meter.emplace(system);
      }

      /// Gives the solutions of the window that starts at a step, with their constraints applied.
      ConstVectorBlock solve_window(const unsigned int first_step)
      {
        Window window = {};
        window.steps = {first_step, std::min(first_step + window_size, system.n_steps())};
        const VectorBlock u = window.values = {table.data(), stride, window.steps.size()};
        stream.next_steps(factors, first_step, u);

        // The residual needs the right-hand side as it was given.
        const VectorBlock f = meter ? u.part(window_size, u.count) : u;
        for (std::size_t k = 0; k < u.count && meter; ++k)
          std::copy_n(u[k], system.n_dofs(), f[k]);

        take_out_background(window);
        look_back(window);
        iterations += solver.solve(window);
        for (std::size_t k = 0; k < u.count; ++k)
          system.space.constraints.add_weighted(u[k], 1, u[k], false);
        background->restore(u);

        for (unsigned int k = 0; k < u.count && meter; ++k)
          meter->add_step(first_step + k, u[k], f[k]);
        FRACDEAL_REQUIRE(std::isfinite(norm_of(u[u.count - 1], system.n_dofs())), ExcBadInput,
                         "The solution is not finite from about step ", first_step, " on.");
        return u;
      }

      MarchReport report() const
      {
        return {iterations, meter ? std::optional(meter->result()) : std::nullopt};
      }

    private:
      void take_out_background(Window &window)
      {
        if (!background)
          background.emplace(system, window.values[0]);
        window.background = background->level();
        for (std::size_t k = 0;
             k < window.steps.size() && window.background != 0 && solver.needs_original_norms();
             ++k)
        {
          scratch.assign(window.values[k], window.values[k] + system.n_dofs());
          system.space.constraints.set_zero(scratch.data());
          window.original_norms[k] = threaded_norm_of(scratch.data(), scratch.size());
        }
        background->remove(window.values, window.steps.begin);
      }

      /// Fills in the window's part of T, and its past.
      void look_back(Window &window)
      {
        const auto first = static_cast<unsigned int>(window.steps.begin);
        for (unsigned int i = 0; i < window.steps.size(); ++i)
        {
          for (unsigned int j = 0; j < i; ++j)
            window.time[i][j] = history.weight(first + i, first + j);
          window.time[i][i] = system.time_matrix().entry(first + i, first + i);
        }
        history.open(window.steps);
        window.memory = {history.values(first), history.stride(), window.steps.size()};
      }

      const System &system;
      WindowSolver &solver;
      std::size_t window_size;
      std::size_t stride;
      std::vector<Product> factors;
      StepStream stream;
      History history;
      Array<double> table;
      std::vector<double> scratch;
      std::optional<Background> background;
      std::optional<ResidualMeter> meter;
      std::uint64_t iterations = 0;
    };
  } // namespace

  MarchReport march(const ProblemData &data,
                    WindowSolver &solver,
                    const bool measure_residual,
                    const StepCallback &callback)
  {
    const System &system = *data.system;
    const Communicator &ranks = system.communicator;
    std::optional<March> state;
    dealii::Vector<double> values;
    ranks.run_and_share_errors(
      [&]
      {
        state.emplace(data, solver, measure_residual);
        values.reinit(static_cast<Index>(system.n_dofs()));
      });

    for (unsigned int step = 0; step < system.n_steps();)
    {
      ConstVectorBlock u = {};
      ranks.run_and_share_errors([&] { u = state->solve_window(step); });
      for (std::size_t k = 0; k < u.count; ++k, ++step)
        if (callback)
        {
          std::copy_n(u[k], values.size(), values.begin());
          ranks.run_and_share_errors([&] { callback(step, values); });
        }
    }
    return state->report();
  }
} // namespace fracdeal::internal
