#pragma once

// The one place that chooses a method and runs it, for the program and for embedding codes.

#include <fracdeal/base/progress.h>
#include <fracdeal/solvers/low_rank_solution.h>
#include <fracdeal/solvers/method.h>
#include <fracdeal/solvers/scaling.h>
#include <fracdeal/solvers/spatial_solver.h>

#include "system/problem_data.h"

namespace fracdeal::internal
{
  struct Choice;
  class MethodRunner;
  struct SpatialCosts;

  /// As the parameter file spells them.
  std::string name_of(Method method);
  std::string name_of(SpatialSolver solver);

  /// The bytes beyond matrices and data with which a method can run on each rank. It is known
  /// before a mesh is built, so the counts are doubles, which may be absurd.
  double least_memory(Method method,
                      double n_dofs,
                      double n_own_dofs,
                      double n_points,
                      unsigned int n_ranks,
                      bool is_divided,
                      bool has_general_load);

  struct SolveSettings
  {
    Method method = Method::automatic;
    double tolerance = 1e-7;
    unsigned int max_iterations = 2000;
    unsigned int restart = 50;
    unsigned int max_rank = 200;
    Scaling scaling = Scaling::automatic;
    SpatialSolver spatial_solver = SpatialSolver::automatic;

    /// Whether this is one of several time meshes.
    bool is_refined = false;

    /// Whether SolveReport::relative_residual is worth work of its own.
    bool wants_residual = false;

    /// What matrices do not show. The dimension of the mesh must be given. `grid` is as in
    /// BoxRequest.
    unsigned int dim = 0;
    unsigned int degree = 1;
    GridSource grid = {};
  };

  struct SolveReport
  {
    /// The one that has solved, and why, if it was chosen automatically.
    Method method = Method::automatic;
    std::string reason;

    /// What ran, if the method has such a choice.
    std::optional<SpatialSolver> spatial_solver;
    std::optional<bool> is_scaled;

    std::uint64_t iterations = 0;
    std::uint64_t nonlinear_iterations = 0;

    /// Only a Krylov method that was asked for by name returns without converging.
    bool converged = true;

    /// NaN if it was not wanted, and the method does not have it anyway.
    double relative_residual = std::numeric_limits<double>::quiet_NaN();
    std::optional<double> preconditioned_residual;
    std::optional<std::size_t> rank;

    /// Of all methods that were tried, without the time spent in the sink.
    double assemble_seconds = 0;
    double setup_seconds = 0;
    double solve_seconds = 0;
    double verify_seconds = 0;
  };

  /// Takes the solution, in the form that the method has. Its exceptions end the solve.
  class SolutionSink
  {
  public:
    virtual ~SolutionSink() = default;

    /// If stepping fails part of the way, add_all() may follow.
    virtual void add_step(unsigned int step, const double *local_values) = 0;
    virtual void add_all(const SpaceTimeVector &solution) = 0;
    virtual void add_all(const DistributedLowRankSolution &solution) = 0;
  };

  /// One object serves all time meshes of a run, and remembers what has failed on them.
  class Solver
  {
  public:
    explicit Solver(Progress &progress)
      : progress(progress)
    {
    }

    /// With Method::automatic, it goes on to another method wherever one fails or turns out slow.
    /// Collective.
    SolveReport solve(const ProblemData &data, const SolveSettings &settings, SolutionSink &sink);

    /// The setting that has led to the ExcBadInput or ExcNotSupported that solve() threw last:
    /// "Method", "Scaling", "Spatial solver", or null.
    const char *blamed = nullptr;

  private:
    void look_at_box(MethodRunner &runner, SpatialCosts &costs);
    Choice choose(MethodRunner &runner);
    void solve_automatically(MethodRunner &runner);

    Progress &progress;

    /// Why the low-rank solver has failed on an earlier time mesh, if it has.
    std::string low_rank_excuse;
  };
} // namespace fracdeal::internal
