#pragma once

#include "system/problem_data.h"
#include "time/history.h"

namespace fracdeal::internal
{
  /// The parts of a right-hand side that are no products, for one step after the other. It
  /// communicates only if space is divided.
  class StepStream
  {
  public:
    explicit StepStream(const ProblemData &data)
      : StepStream(data, {0, data.loads.size()})
    {
    }

    /// With only some of the general loads.
    StepStream(const ProblemData &data, Range loads);

    /// Sets `dst` to the general loads of the next step.
    void next_load(unsigned int step, double *dst);

    /// Writes whole steps of the right-hand side, given ProblemData::factors(). They must be all
    /// stages of a step, here and in the next class.
    void next_steps(const std::vector<Product> &factors, unsigned int first_step, VectorBlock dst);

  private:
    /// Adds to `dst` what the change of the boundary values since t = 0 gives the next stages.
    void next_boundary(unsigned int first_step, VectorBlock dst);

    const ProblemData &data;
    const System &system;
    Range loads;
    std::vector<double> previous_load;
    std::vector<double> start;
    std::vector<double> change;
    std::vector<double> derivative;
    History history;
  };

  /// Sums up the relative residual of steps that arrive one after the other.
  class ResidualMeter
  {
  public:
    explicit ResidualMeter(const System &system);

    /// Destroys f.
    void add_steps(unsigned int first_step, ConstVectorBlock u, VectorBlock f);

    double result() const { return norm / (data_norm == 0 ? 1 : data_norm); }

  private:
    const SpatialOperator &space;
    std::size_t n_stages;
    History history;
    Array<double> derivative;
    double data_norm = 0;
    double norm = 0;
  };
} // namespace fracdeal::internal
