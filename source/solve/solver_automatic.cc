#include <fracdeal/solvers/solver_automatic.h>

#include "solve/solver.h"
#include "solvers/error_budget.h"
#include "space/assembled/find_grid.h"
#include "system/window_streams.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/vector.h>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    /// Hands out whole steps, whatever the form of the solution.
    class StepsToCallback : public SolutionSink
    {
    public:
      StepsToCallback(const System &system, const StepCallback &callback)
        : ranks(system.communicator)
        , callback(callback)
        , take_local(sink_of(system, callback))
      {
      }

      void add_step(const unsigned int step, const double *local_values) override
      {
        take_local(step, {local_values, 0, 1});
      }

      void add_all(const SpaceTimeVector &solution) override
      {
        for (unsigned int step = 0; step < solution.n_steps() && callback; ++step)
        {
          solution.extract_step(step, values);
          ranks.run_and_share_errors([&] { callback(step, values); });
        }
      }

      void add_all(const DistributedLowRankSolution &solution) override
      {
        for (unsigned int step = 0; step < solution.n_steps(); ++step)
        {
          solution.local_part().extract_step(step, values);
          add_step(step, values.begin());
        }
      }

    private:
      const Communicator &ranks;
      const StepCallback &callback;
      WindowSink take_local;
      dealii::Vector<double> values;
    };
  } // namespace

  template <int dim>
  typename SolverAutomatic<dim>::Report SolverAutomatic<dim>::solve(const RightHandSideBase &data,
                                                                    const Callback &callback) const
  {
    const System &system = *data.implementation().system;
    system.require_current();
    system.communicator.run_and_share_errors([&] { require_tolerance(settings.tolerance); });
    SolveSettings all;
    all.tolerance = settings.tolerance;
    all.spatial_solver = settings.spatial_solver;
    all.dim = dim;
    all.degree = dof_handler->get_fe_collection().max_degree();
    all.grid = grid_source(*dof_handler);

    Progress silence;
    StepsToCallback sink(system, callback);
    const SolveReport report = Solver(settings.progress != nullptr ? *settings.progress : silence)
                                 .solve(data.implementation(), all, sink);
    return {report.method, report.reason};
  }

  template class SolverAutomatic<1>;
  template class SolverAutomatic<2>;
  template class SolverAutomatic<3>;
} // namespace fracdeal
