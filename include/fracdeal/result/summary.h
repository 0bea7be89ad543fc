#pragma once

/// @file
/// What a solve reports of itself.

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace fracdeal
{
  /// What a solve reports of itself. docs/parameters.md explains each field under its name in
  /// json(). Scripts rely on those names, so they are only added to.
  struct Summary
  {
    /// As one object. After an `error` with nothing reached, it has little else.
    std::string json() const;

    /// A few lines for people.
    std::string text() const;

    /// @name The problem
    /// @{
    std::uint64_t cells = 0;
    double measure = 0;
    std::map<unsigned int, std::string> boundary_names;
    std::uint64_t unknowns = 0;
    std::string scheme;
    unsigned int steps = 0;
    unsigned int time_points = 0;
    /// @}

    /// @name The solver
    /// @{
    std::string method;
    std::string reason;
    std::string spatial_solver;
    std::string scaling;
    std::uint64_t iterations = 0;
    std::uint64_t nonlinear_iterations = 0;
    std::optional<std::size_t> rank;
    double relative_residual = 0;
    std::optional<double> preconditioned_residual;
    /// @}

    /// @name The outcome
    /// @{
    bool converged = false;
    std::string error;
    std::optional<double> reached_time;
    std::vector<std::string> warnings;
    std::optional<double> estimated_time_error;
    std::optional<double> max_error;
    double content = 0;
    std::vector<double> probes;
    /// @}

    /// @name The cost
    /// @{
    double assemble_seconds = 0;
    double setup_seconds = 0;
    double solve_seconds = 0;
    double verify_seconds = 0;
    double output_seconds = 0;
    double total_seconds = 0;
    std::uint64_t peak_memory_bytes = 0;
    unsigned int mpi_ranks = 1;
    unsigned int threads = 1;
    std::string divided = "nothing";
    /// @}

    /// Where the program has put the results.
    std::string directory;
  };
} // namespace fracdeal
