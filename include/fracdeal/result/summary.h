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
    std::uint64_t cells = 0; ///< After the refinements.
    unsigned int degree = 0; ///< Of the elements.
    bool is_lumped = false;  ///< Whether the mass matrix is diagonal.
    double measure = 0;      ///< The length, area or volume of the domain.
    std::map<unsigned int, std::string> boundary_names; ///< Those of the mesh file, by id.
    std::uint64_t unknowns = 0;   ///< Unconstrained ones in space, times time points.
    std::string start_date;       ///< What t = 0 is, if the input has dates.
    std::string time_unit;        ///< As in Time/Unit.
    std::string scheme;           ///< In time.
    unsigned int steps = 0;       ///< Of the last time mesh.
    unsigned int time_points = 0; ///< Each stage of a step is one.
    /// @}

    /// @name The solver
    /// @{
    std::string method;                            ///< The one that ran, never `auto`.
    std::string reason;                            ///< Why `auto` chose it.
    std::string spatial_solver;                    ///< Of `stepping` and `low rank`.
    std::string scaling;                           ///< Of `gmres` and `ncg`: `on` or `off`.
    std::uint64_t iterations = 0;                  ///< Of the linear solver.
    std::uint64_t nonlinear_iterations = 0;        ///< Of Newton's method, in all steps.
    std::optional<std::size_t> rank;               ///< Of a low-rank solution.
    double relative_residual = 0;                  ///< Of the system of all steps.
    std::optional<double> preconditioned_residual; ///< Relative to the first.
    /// @}

    /// @name The outcome
    /// @{
    bool converged = false;                      ///< Whether it has reached all that was asked.
    std::string error;                           ///< If not, why.
    std::optional<double> reached_time;          ///< If not, where the results end.
    std::vector<std::string> warnings;           ///< A message each.
    std::optional<double> estimated_time_error;  ///< As a fraction of the range.
    std::optional<double> estimated_space_error; ///< Likewise.
    std::optional<double> l2_error;              ///< Against the exact solution, at the end.
    std::optional<double> max_error;             ///< Against the exact solution.
    double content = 0;                          ///< The integral of w u at the end.
    std::vector<double> probes;                  ///< u at each probe at the end.
    /// @}

    /// @name The cost
    /// @{
    double assemble_seconds = 0;         ///< With reading the mesh and the tables.
    double setup_seconds = 0;            ///< Of the solver.
    double solve_seconds = 0;            ///< From then to the solution.
    double verify_seconds = 0;           ///< For the residual.
    double output_seconds = 0;           ///< With the balance.
    double choice_seconds = 0;           ///< For all other cells than those of the result.
    double total_seconds = 0;            ///< On the wall clock.
    std::uint64_t peak_memory_bytes = 0; ///< The largest over the ranks.
    unsigned int mpi_ranks = 1;          ///< How many took part.
    unsigned int threads = 1;            ///< Of each rank.
    std::string divided = "nothing";     ///< Or `space` or `steps`, among the ranks.
    /// @}

    /// Where the program has put the results.
    std::string directory;
  };
} // namespace fracdeal
