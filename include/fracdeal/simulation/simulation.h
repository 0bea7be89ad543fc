#pragma once

/// @file
/// Solves what a parameter file describes, as often as you like.

#include <fracdeal/base/exceptions.h>
#include <fracdeal/inputs/keys.h>
#include <fracdeal/result/result.h>

namespace fracdeal
{
  /// Values for constants that the keys use, by their names. "alpha" is the first order.
  using Constants = std::map<std::string, double>;

  /// A solve that has ended short of its tolerance or its accuracy. The message says how far.
  class ExcNotReached : public Exception
  {
  public:
    using Exception::Exception;
  };

  /// What to tell a user of an exception that a Simulation has thrown.
  std::string cause_of(const std::exception &error);

  /// All that the fracdeal program does, in memory. It prints nothing, writes no file, installs no
  /// signal handler and does not start MPI.
  ///
  /// @code
  /// const Simulation simulation(Keys::from_file("column.prm"));
  /// for (const double k : {1., 2., 4.})
  ///   std::cout << simulation.solve({{"k", k}}).probes[0].back() << '\n';
  /// @endcode
  ///
  /// Files are read once. The mesh is built again only if a constant changes the domain, the cells
  /// or a point. Several threads may solve at once, with one Simulation or with several. On
  /// several MPI ranks, all members are collective, and only one thread may use a communicator.
  class Simulation
  {
  public:
    /// Reads the mesh file and the tables.
    explicit Simulation(Keys keys, MPI_Comm communicator = MPI_COMM_SELF);

    /// Solves with these constants in the place of those in Equation/Constants. A constant that has
    /// no value there must get one here. An exception leaves the Simulation fit for the next solve.
    Result solve(const Constants &constants = {}) const;

    /// The same, but it hands the results to a sink, and tells that how it goes.
    void solve(const Constants &constants, ResultSink &sink) const;

    /// Reads and checks the keys as solve() would, and solves nothing. The values of coefficients
    /// and data are checked only by a solve, where the cells need them.
    void check(const Constants &constants = {}) const;

  private:
    struct State;
    std::shared_ptr<State> state;
  };
} // namespace fracdeal
