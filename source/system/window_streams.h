#pragma once

// Where a march gets its right-hand sides from, and where it leaves its solution. Both take the
// windows in order, as local vectors. Making and calling them is collective, and an error on one
// rank is thrown on all.

#include "system/problem_data.h"
#include "time/history.h"

namespace fracdeal::internal
{
  /// It fills `room`, or returns another place that has the right-hand sides and may be
  /// overwritten.
  using WindowSource = std::function<VectorBlock(unsigned int first_step, VectorBlock room)>;
  using WindowSink = std::function<void(unsigned int first_step, ConstVectorBlock solution)>;

  /// Gets each step's solution, whole and with its constraints applied. It may throw to stop.
  using StepCallback = std::function<void(unsigned int step, const dealii::Vector<double> &values)>;

  /// The same with the local vector.
  using LocalCallback = std::function<void(unsigned int step, const double *values)>;

  /// Evaluates data that belongs to the system, or only its parts that are no products. A window
  /// must have all stages of a step.
  WindowSource source_of(const System &system, const ProblemData &data, bool with_products = true);

  /// Reads an assembled right-hand side.
  WindowSource source_of(const System &system, const SpaceTimeVector &rhs);

  /// The same for one that is to be replaced by the solution.
  WindowSource source_in_place(const System &system, SpaceTimeVector &rhs);

  /// The callback may be empty.
  WindowSink sink_of(const System &system, const StepCallback &callback);
  WindowSink sink_of(const System &system, const LocalCallback &callback);

  /// Fills a vector of the system's shape, which the source may be reading.
  WindowSink sink_of(const System &system, SpaceTimeVector &solution);

  /// Sums up the relative residual of such windows.
  class ResidualMeter
  {
  public:
    explicit ResidualMeter(const System &system)
      : system(system)
      , history(system.time_matrix(), system.n_dofs())
    {
    }

    /// Destroys f. It communicates only if space is divided.
    void add_steps(unsigned int first_step, ConstVectorBlock u, VectorBlock f);

    double result() const { return norm / (data_norm == 0 ? 1 : data_norm); }

  private:
    const System &system;
    History history;
    Array<double> derivative;
    double data_norm = 0;
    double norm = 0;
  };
} // namespace fracdeal::internal
