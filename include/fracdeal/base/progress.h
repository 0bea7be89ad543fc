#pragma once

/// @file
/// What a long solve has to tell.

#include <cstddef>
#include <string>

namespace fracdeal
{
  /// Is told how a solve goes, on the thread that has started it. Override the members that you
  /// need; by default they do nothing.
  ///
  /// Any of them may throw to stop the solve, and the exception then reaches its caller as it is.
  /// Under MPI a Simulation then throws on every rank. With SolverAutomatic, all ranks must throw
  /// at the same call.
  class Progress
  {
  public:
    virtual ~Progress() = default;

    /// Gets a sentence that is worth keeping, such as the method and the reason for it.
    virtual void note(const std::string & /*text*/) {}

    /// Gets the name of a phase that starts, or an empty one as the last phase ends.
    virtual void phase(const std::string & /*name*/) {}

    /// Gets a few words on how far the phase has come, such as an iteration and its residual.
    virtual void status(const std::string & /*text*/) {}

    /// The same as a count: of steps, or in percent of the digits that a residual must gain.
    virtual void progress(std::size_t /*done*/, std::size_t /*total*/) {}

    /// Is called before Trilinos may be used, so that MPI need not be started any earlier. If it
    /// is not started after this call, SpatialSolver::automatic does without AMG, and
    /// SpatialSolver::amg is refused.
    virtual void need_mpi() {}
  };
} // namespace fracdeal
