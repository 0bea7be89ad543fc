#pragma once

#include <fracdeal/inputs/keys.h>

#include <string>
#include <vector>

namespace fracdeal::program
{
  struct CommandLine
  {
    CommandLine(int argc, char **argv);

    /// The keys after each --set.
    Keys with_assignments(Keys keys) const;

    std::string file;
    std::vector<std::string> assignments;

    /// Zero leaves the number to deal.II.
    unsigned int n_threads = 0;

    bool json = false;
    bool quiet = false;
    bool print_parameters = false;

    /// The text that --help or --version asks for.
    std::string answer;

    /// Why the arguments cannot be used.
    std::string error;
  };
} // namespace fracdeal::program
