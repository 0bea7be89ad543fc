// Joins a Simulation to the command line, a folder and the console.

#include <fracdeal/simulation/simulation.h>

#include "command_line.h"
#include "demonstration.h"
#include "folder_sink.h"
#include "parallelism.h"
#include "signals.h"

#include <deal.II/lac/solver_control.h>

#include <iostream>

namespace fracdeal::program
{
  namespace
  {
    enum Status
    {
      solved = 0,
      not_reached = 1,
      bad_input = 2,
      out_of_resources = 3
    };

    /// How a run has ended, and what belongs on standard output.
    struct Outcome
    {
      Status status = solved;
      Summary summary = {};
      std::string answer = {};
    };

    template <typename... Types>
    bool is_one_of(const std::exception &error)
    {
      return (... || (dynamic_cast<const Types *>(&error) != nullptr));
    }

    Outcome outcome_of(const std::exception &error)
    {
      Outcome outcome = {bad_input};
      if (is_one_of<ExcNotReached, ExcRankLimit, ExcNewtonFailed, Stopped,
                    dealii::SolverControl::NoConvergence>(error))
        outcome.status = not_reached;
      if (is_one_of<ExcNotEnoughMemory, std::bad_alloc, dealii::ExcOutOfMemory, OutputError,
                    std::system_error>(error))
        outcome.status = out_of_resources;
      outcome.summary.error = cause_of(error);
      return outcome;
    }

    /// Stops the solve at a signal, and starts MPI for it.
    class ProgramSink : public FolderSink
    {
    public:
      ProgramSink(const Keys &keys, const bool quiet, Parallelism &parallelism)
        : FolderSink(parallelism.rank == 0 ? keys["Output/Directory"] : "",
                     quiet || parallelism.rank > 0)
        , parallelism(parallelism)
      {
      }

      void need_mpi() override { parallelism.start_mpi(); }

      void status(const std::string &text) override
      {
        stop_if_asked();
        FolderSink::status(text);
      }

      void progress(const std::size_t done, const std::size_t total) override
      {
        stop_if_asked();
        FolderSink::progress(done, total);
      }

    private:
      Parallelism &parallelism;
    };

    Outcome solve(const Keys &keys,
                  const bool quiet,
                  Parallelism &parallelism,
                  const Clock::time_point start)
    {
      ProgramSink sink(keys, quiet, parallelism);
      const LastWords last_words([&] { sink.finish(Stopped().what(), start); });
      Outcome outcome;
      try
      {
        const Clock::time_point before_reading = Clock::now();
        const Simulation simulation(keys, parallelism.ranks);
        sink.read_seconds = seconds_since(before_reading);
        simulation.solve({}, sink);
      }
      catch (const std::exception &error)
      {
        outcome = outcome_of(error);
      }
      try
      {
        outcome.summary = sink.finish(outcome.summary.error, start);
      }
      catch (const OutputError &)
      {
        // The first error matters more.
        if (outcome.status == solved)
          throw;
      }
      return outcome;
    }

    Outcome
    execute(const CommandLine &command, Parallelism &parallelism, const Clock::time_point start)
    {
      // Otherwise some ranks could wait for others that have gone another way.
      std::string request = command.error + command.answer + (command.file.empty() ? "" : "file") +
                            (command.print_parameters ? "print" : "");
      for (const std::string &assignment : command.assignments)
        request += assignment;
      if (!parallelism.all_have(request))
        throw ExcBadInput("The ranks were started with different parameters.");
      if (!command.error.empty())
        throw ExcBadInput(command.error);
      if (!command.answer.empty())
        return {solved, {}, command.answer};

      const bool is_demonstration = command.assignments.empty() && !command.print_parameters;
      const Keys keys = command.with_assignments(
        !command.file.empty() ? Keys::from_file(command.file, parallelism.ranks)
        : is_demonstration    ? Keys::from_text(demonstration, "the demonstration")
                              : Keys());
      if (!command.print_parameters)
        return solve(keys, command.quiet, parallelism, start);

      // A file to start from may name a mesh that is yet to be made.
      if (const std::string mesh = keys["Domain/Mesh file"];
          mesh.empty() || std::filesystem::exists(mesh))
        Simulation(keys).check();
      return {solved, {}, keys.print()};
    }

    void report(const CommandLine &command, const Outcome &outcome)
    {
      const Summary &summary = outcome.summary;
      for (const std::string &warning : summary.warnings)
        if (summary.error.find(warning) == std::string::npos)
          std::cerr << "fracdeal: Warning: " << warning << '\n';
      if (outcome.status != solved)
        std::cerr << "fracdeal: " << summary.error << '\n';
      if (outcome.status != solved && !summary.directory.empty())
        std::cerr << "fracdeal: What the run has reached, up to t = "
                  << summary.reached_time.value_or(0) << ", is in " << summary.directory << ".\n";

      if (!outcome.answer.empty())
        std::cout << outcome.answer;
      else if (command.json)
        std::cout << summary.json();
      else if (outcome.status == solved && !command.quiet)
        std::cout << summary.text();
    }

    int run(const int argc, char **argv)
    {
      const Clock::time_point start = Clock::now();
      take_signals();
      const CommandLine command(argc, argv);
      Parallelism parallelism(command.n_threads);
      Outcome outcome;
      try
      {
        outcome = execute(command, parallelism, start);
      }
      catch (const std::exception &error)
      {
        outcome = outcome_of(error);
      }
      if (parallelism.rank == 0)
        report(command, outcome);
      if (!std::cout.flush())
      {
        std::cerr << "fracdeal: Cannot write to standard output.\n";
        outcome.status = out_of_resources;
      }
      const int status = parallelism.of_first_rank(outcome.status);
      if (outcome.status != solved)
        end_if_asked();
      return status;
    }
  } // namespace
} // namespace fracdeal::program

int main(int argc, char **argv)
{
  try
  {
    return fracdeal::program::run(argc, argv);
  }
  catch (const std::exception &error)
  {
    std::cerr << "fracdeal: " << error.what() << '\n';
    return fracdeal::program::out_of_resources;
  }
}
