#pragma once

#include "cells/reading.h"

namespace fracdeal::internal::front
{
  /// Takes the fields of a Reading from a solution, in whichever form that comes. Every rank gets
  /// them all.
  class Inspector : public SolutionSink
  {
  public:
    /// It keeps references. Only if it `keeps_fields` does it keep more than the samples.
    Inspector(const Problem &problem,
              const SamplePoints &points,
              const Schedule &schedule,
              bool keeps_fields);

    /// Starts a new reading, on the time mesh of this data.
    void start(const ProblemData &data, std::vector<double> jumps);

    void add_step(unsigned int step, const double *values) override;
    void add_all(const SpaceTimeVector &solution) override;
    void add_all(const DistributedLowRankSolution &solution) override;

    /// Completes it with what the Recorder has made of the same solution.
    void finish(Result rows, std::vector<TimeRefinement::Quantity> balance);

    Reading reading;

  private:
    /// What a step serves for.
    struct Use
    {
      bool is_snapshot = false;
      bool is_compared = false;
      bool is_kept = false;
    };

    void take(Use use, const double *values);

    template <typename Solution>
    void take_all(const Solution &solution);

    const Problem &problem;
    const SamplePoints &points;
    const Schedule &schedule;
    const bool keeps_fields;
    const std::vector<PointValues> shapes;
    std::map<unsigned int, Use> uses;

    /// The reading before the first step.
    Reading at_start;
  };
} // namespace fracdeal::internal::front
