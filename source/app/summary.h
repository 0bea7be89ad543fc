#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace fracdeal::app
{
  /// What a run reports. Scripts rely on the names in its JSON: only add to them.
  struct Summary
  {
    std::string json() const;
    std::string text() const;

    /// The JSON of a run that ended without a solution.
    static std::string json_of_error(const std::string &cause);

    /// Every warning of the run, joined by line ends.
    std::string warning() const;

    std::uint64_t n_cells = 0;
    double measure = 0;
    std::map<unsigned int, std::string> boundary_names;
    std::uint64_t unknowns = 0;
    std::string scheme;
    unsigned int steps = 0;
    unsigned int time_points = 0;
    std::string method;
    std::string reason;

    /// What ran, if the method has such a choice.
    std::optional<std::string> spatial_solver;
    std::optional<std::string> scaling;

    std::vector<std::string> warnings;
    std::uint64_t iterations = 0;
    std::uint64_t nonlinear_iterations = 0;
    bool converged = true;
    double relative_residual = 0;
    std::optional<double> preconditioned_residual;
    std::optional<std::size_t> rank;
    std::optional<double> estimated_time_error;
    std::optional<double> max_error;
    std::optional<double> content;
    std::vector<double> probes;
    double assemble_seconds = 0;
    double setup_seconds = 0;
    double solve_seconds = 0;
    double verify_seconds = 0;
    double output_seconds = 0;
    double total_seconds = 0;
    std::uint64_t peak_memory = 0;
    unsigned int n_ranks = 1;
    unsigned int n_threads = 1;

    /// What the ranks have divided among them.
    std::string divided = "nothing";

    /// Empty if nothing was written.
    std::string directory;
  };
} // namespace fracdeal::app
