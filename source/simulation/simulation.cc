// Joins the five stages: Inputs, Discretization, Problem, Solve and Result.

#include <fracdeal/simulation/simulation.h>

#include "base/available_memory.h"
#include "inputs/mesh_names.h"
#include "inputs/table/table.h"
#include "problem/data_in_time.h"
#include "simulation/run.h"
#include "watches/missed_data.h"

#include <deal.II/lac/solver_control.h>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace fracdeal::internal::front
{
  namespace
  {
    /// Reading and building a mesh frees many small blocks, which the C library would keep to the
    /// end. Every rank has read the whole file, so that can be more than its share of the solve.
    void return_freed_memory([[maybe_unused]] const Footprint &footprint)
    {
#ifdef __GLIBC__
      if (footprint.n_cells > 1e4)
        malloc_trim(0);
#endif
    }

    /// Says what the files hold, and which keys were set in vain.
    void report_input(const Parameters &p, Progress &progress)
    {
      if (p.mesh)
        progress.note(describe_mesh(*p.mesh, p.neumann_ids));
      for (const auto &[name, table] : p.scope.tables)
        progress.note("Table " + name + ": " + table->describe() + ".");
      if (p.neumann_ids.empty() && !(p.flux.is_zero() && p.robin.is_zero()))
        progress.note(
          "Neumann flux and Robin coefficient have no effect, since Neumann ids is empty.");
      for (const std::string name : {"Scheme", "Stages", "Grading"})
        if (p.accuracy > 0 && p.keys["Time/" + name] != Keys()["Time/" + name])
          progress.note(name + " has no effect, since Accuracy chooses the scheme and the steps. "
                               "For fixed ones, set Steps and no Accuracy.");
    }

    /// Refuses a run that cannot fit in memory or in the sink, and says how large it is.
    void check_size(const Parameters &p,
                    const Footprint &footprint,
                    const Communicator &ranks,
                    ResultSink &sink)
    {
      footprint.require_room(p.n_points(), footprint.base);
      const std::size_t n_rows = p.output_times.empty() ? p.n_steps : p.output_times.size();
      const std::size_t n_columns =
        p.probes.size() + 2 + p.dirichlet_ids.size() + p.neumann_ids.size();
      sink.expect(p.n_snapshots * (1000 + 4 * footprint.n_dofs) +
                  8 * static_cast<double>(n_rows * n_columns));
      sink.note(message("Problem: ", p.mesh ? "about " : "", footprint.n_dofs, " nodes",
                        p.accuracy > 0 ? "" : message(" and ", p.n_steps, " steps"), " in ", p.dim,
                        "D. Memory: at least ",
                        format_bytes(footprint.base + footprint.least(p.n_points())), " of the ",
                        format_bytes(memory_left(ranks)), " available."));
      if (footprint.is_divided)
        sink.note(message("The mesh is divided among ", ranks.size(),
                          " ranks, and that memory is for each."));
    }

    /// What the parameters alone tell of the result. `listing` is that of their keys.
    Result start_of_result(const Parameters &p, std::string listing)
    {
      Result result;
      result.parameters = std::move(listing);
      for (const Place &place : p.probes)
        result.probe_names.push_back('u' + describe(place, p.dim));
      Summary &summary = result.summary;
      summary.warnings = p.warnings;
      summary.cells = p.mesh ? p.mesh->n_file_cells : 1;
      summary.measure = p.mesh ? p.mesh->measure : 1;
      for (int d = 0; d < p.dim; ++d)
      {
        summary.cells *= std::uint64_t{p.mesh ? 1 : p.cells[d]} << p.refinements;
        summary.measure *= p.mesh ? 1 : p.upper[d] - p.lower[d];
      }
      if (p.mesh)
        summary.boundary_names = boundary_names(*p.mesh);
      return result;
    }

    /// Fixes the steps if the data has no accuracy in time, and the user has asked for none.
    bool gives_up_accuracy(Parameters &p, const Problem &problem)
    {
      const bool is_open = p.accuracy > 0 && folded(p.keys["Time/Accuracy"]) == "auto";
      const char *key = is_open ? key_with_moving_edge(problem) : nullptr;
      if (key == nullptr)
        return false;
      p.accuracy = 0;
      p.n_stages = 3;
      p.n_steps = 256;
      p.grading = 1.5;
      p.warnings.push_back(message(
        p.keys.origin(key), ": The data has a sharp edge that moves. The cells see it as one jump ",
        "for each quadrature point, so the run takes ", p.n_steps, " steps and does not check ",
        "their error. Smooth the edge over a cell or two, as with tanh, or set Time/Steps."));
      return true;
    }
  } // namespace
} // namespace fracdeal::internal::front

namespace fracdeal
{
  using namespace internal;

  struct Simulation::State
  {
    /// Each constant changes its key, as the flag --set does.
    front::Parameters parameters_for(const Constants &constants) const
    {
      Keys keys = inputs->keys;
      for (const auto &[name, value] : constants)
      {
        FRACDEAL_REQUIRE(std::isfinite(value), ExcBadInput, "The constant ", front::in_quotes(name),
                         " is ", value, ", but must be finite.");
        keys.set("Equation/Constants/" + name, front::exactly(value));
      }
      return front::Parameters::of(*inputs, keys);
    }

    /// That of the last solve, if it fits.
    std::shared_ptr<const front::Discretization> discretization_for(const front::Parameters &p,
                                                                    const bool is_divided)
    {
      // No lock is held meanwhile: deal.II may wait on the thread pool, which can run a solve.
      std::shared_ptr<const front::Discretization> found = std::atomic_load(&last);
      if (ranks.any(!found || !(found->geometry == p) || (found->ranks.size() > 1) != is_divided))
      {
        std::atomic_store(&last, found = nullptr);
        found = front::Discretization::make(p, is_divided ? ranks : Communicator(), p.keys);
        std::atomic_store(&last, found);
      }
      return found;
    }

    void solve(const Constants &constants, ResultSink &sink);

    Communicator ranks;
    std::optional<const front::Inputs> inputs;
    std::shared_ptr<const front::Discretization> last;
  };

  void Simulation::State::solve(const Constants &constants, ResultSink &sink)
  {
    const Stopwatch since_start;
    front::Parameters p = parameters_for(constants);
    std::string listing = p.keys.print();
    ranks.require_equal(static_cast<double>(std::hash<std::string>()(listing) % 1'000'000'007),
                        "the checksum of the parameters");
    front::report_input(p, sink);
    const auto footprint = front::Footprint::of(p, ranks);
    front::return_freed_memory(footprint);
    front::check_size(p, footprint, ranks, sink);

    sink.phase("Assembling the matrices");
    const auto discretization = discretization_for(p, footprint.is_divided);
    std::optional<front::Problem> problem(std::in_place, p, *discretization, ranks);
    if (front::gives_up_accuracy(p, *problem))
      problem.emplace(p, *discretization, ranks);
    problem->data->set_progress([&](const std::size_t done, const std::size_t total)
                                { sink.progress(done, total); });
    front::return_freed_memory(footprint);

    Result start = front::start_of_result(p, std::move(listing));
    Summary &summary = start.summary;
    summary.setup_seconds = problem->operators.setup_seconds;
    summary.assemble_seconds = since_start.seconds() - summary.setup_seconds;
    {
      const Timed timed(summary.verify_seconds);
      if (p.accuracy == 0)
        front::fit_data_to_steps(*problem, summary.warnings);
      if (ranks.rank() == 0 || footprint.is_divided)
        front::warn_of_missed_data(*problem, summary.warnings);
    }
    front::Run(*problem, footprint, std::move(start), since_start, sink).solve();
    sink.phase("");
  }

  std::string cause_of(const std::exception &error)
  {
    if (const auto *ours = dynamic_cast<const Exception *>(&error))
      return front::replaced(ours->cause(), "SolverLowRank and TimeStepper",
                             "The methods 'low rank' and 'stepping'");
    if (const auto *failure = dynamic_cast<const dealii::SolverControl::NoConvergence *>(&error))
      return message("A solve did not reach the tolerance in ", failure->last_step, " iterations.");
    if (dynamic_cast<const std::bad_alloc *>(&error) != nullptr ||
        dynamic_cast<const dealii::ExcOutOfMemory *>(&error) != nullptr)
      return "An allocation failed for lack of memory.";
    return error.what();
  }

  Simulation::Simulation(Keys keys, const MPI_Comm communicator)
    : state(std::make_shared<State>())
  {
    state->ranks = Communicator(communicator);
    state->ranks.run_and_share_errors([&] { state->inputs.emplace(std::move(keys)); });
  }

  void Simulation::solve(const Constants &constants, ResultSink &sink) const
  {
    sink.result = {};
    state->ranks.run_and_share_errors([&] { state->solve(constants, sink); });
  }

  Result Simulation::solve(const Constants &constants) const
  {
    ResultSink sink;
    solve(constants, sink);
    return std::move(sink.result);
  }

  void Simulation::check(const Constants &constants) const
  {
    state->ranks.run_and_share_errors([&] { state->parameters_for(constants); });
  }
} // namespace fracdeal
