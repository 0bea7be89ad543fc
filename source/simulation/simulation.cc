// Joins the five stages: Inputs, Discretization, Problem, Solve and Result.

#include <fracdeal/simulation/simulation.h>

#include "inputs/mesh_names.h"
#include "simulation/run.h"
#include "simulation/space_search.h"

#include <deal.II/lac/solver_control.h>

namespace fracdeal::internal::front
{
  namespace
  {
    /// Says what the files hold, and which keys were set in vain.
    void report_input(const Inputs &inputs, const Parameters &p, Progress &progress)
    {
      if (p.mesh)
        progress.note(describe_mesh(*p.mesh, p.neumann_ids));
      for (const std::string &note : inputs.notes)
        progress.note(note);
      if (p.neumann_ids.empty() && !(p.flux.is_zero() && p.given().robin.is_zero()))
        progress.note(
          "Neumann flux and Robin coefficient have no effect, since Neumann ids is empty.");
      for (const std::string name : {"Scheme", "Stages", "Grading"})
        if (p.accuracy > 0 && p.keys["Time/" + name] != Keys()["Time/" + name])
          progress.note(name + " has no effect, since Accuracy chooses the scheme and the steps. "
                               "For fixed ones, set Steps and no Accuracy.");
      if (p.keys["Domain/Stretching"] != "1" && (p.mesh || p.at("Domain/Cells").is_auto()))
        progress.note("Stretching has no effect, since it needs a box with given Cells.");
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

    void solve(const Constants &constants, ResultSink &sink);

    Communicator ranks;
    std::optional<const front::Inputs> inputs;

    /// That of the last solve on given cells.
    std::shared_ptr<const front::Discretization> last;
  };

  void Simulation::State::solve(const Constants &constants, ResultSink &sink)
  {
    const Stopwatch since_start;
    front::Parameters p = parameters_for(constants);
    ranks.require_equal(static_cast<double>(std::hash<std::string>()(p.listing) % 1'000'000'007),
                        "the checksum of the parameters");
    front::report_input(*inputs, p, sink);
    if (p.space_accuracy > 0)
      front::solve_to_space_accuracy(*inputs, p, ranks, since_start, sink);
    else
    {
      const double read_seconds = since_start.seconds();
      front::Setup setup(std::move(p), ranks, sink, last,
                         [&](const front::Setup &sized)
                         {
                           sink.expect(sized.footprint->output_bytes());
                           sink.note(sized.footprint->describe());
                         });
      setup.start.summary.assemble_seconds += read_seconds;
      front::Run(setup, since_start, sink).solve();
    }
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
