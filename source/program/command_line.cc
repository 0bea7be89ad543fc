#include "command_line.h"

#include <CLI/CLI.hpp>

namespace fracdeal::program
{
  CommandLine::CommandLine(const int argc, char **argv)
  {
    CLI::App app("Solves time-fractional diffusion as a parameter file describes it.\nWith neither "
                 "a file nor --set, it solves a demonstration.",
                 "fracdeal");
    app.add_option("FILE", file, "The parameter file");
    app
      .add_option("--set", assignments,
                  "Overrides a key, or Equation/Constants/NAME; may be repeated")
      ->type_name("\"Section/Key=value\"")
      ->allow_extra_args(false);
    app.add_option("--threads", n_threads, "Threads on each rank")->check(CLI::Range(1, 4096));
    app.add_flag("--json", json, "Prints the summary as one JSON object");
    app.add_flag("--quiet", quiet, "Prints nothing but errors and the JSON");
    app.add_flag("--print-parameters", print_parameters, "Prints all keys with their values");
    app.set_version_flag("--version", "fracdeal " FRACDEAL_VERSION);
    app.footer(
      "Exit status: 0 solved, 1 fell short, 2 bad input, 3 out of memory or cannot write.");
    try
    {
      app.parse(argc, argv);
      if (app.count("FILE") > 0 && file.empty())
        error = "The name of the parameter file is empty.";
      for (const std::string &assignment : assignments)
        if (assignment.find('=') == std::string::npos)
          error = "--set needs the form \"Section/Key=value\", but got '" + assignment + "'.";
    }
    catch (const CLI::CallForHelp &)
    {
      answer = app.help();
    }
    catch (const CLI::CallForVersion &)
    {
      answer = app.version() + '\n';
    }
    catch (const CLI::ParseError &fault)
    {
      json = std::find(argv, argv + argc, std::string("--json")) != argv + argc;
      error = std::string(fault.what()) + ". See fracdeal --help.";
    }
  }

  Keys CommandLine::with_assignments(Keys keys) const
  {
    // Single constants come last, after the keys that may use them.
    for (const bool of_constants : {false, true})
      for (const std::string &assignment : assignments)
      {
        const std::string key = assignment.substr(0, assignment.find('='));
        if (of_constants == (key.find('/') != key.rfind('/')))
          keys.set(key, assignment.substr(key.size() + 1), "--set");
      }
    return keys;
  }
} // namespace fracdeal::program
