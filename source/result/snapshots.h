#pragma once

#include <fracdeal/result/result.h>

#include "problem/problem.h"
#include "time/time_matrix.h"

namespace fracdeal::internal::front
{
  /// Makes the field at some times of one time mesh, which may lie between its points, and hands it
  /// to the sink of the first rank. Where space is divided, add() is collective.
  class Snapshots
  {
  public:
    /// It keeps references.
    Snapshots(const Problem &problem, const TimeMatrix &time, ResultSink &sink);

    /// The points that they are made of, ascending. Point 0 is t = 0.
    std::vector<unsigned int> needed_points() const;

    /// Takes the local unknowns at a point. These come in order, and it ignores needless ones.
    void add(unsigned int point, const double *values);

  private:
    /// Hands on the next snapshot.
    void deliver(std::vector<double> values);

    const Problem &problem;
    ResultSink &sink;

    /// Whether this rank has the sink for them, and whether it has at least a part to send there.
    const bool is_first;
    const bool takes_part;

    std::vector<double> times;
    std::vector<Interpolation> recipes;
    std::size_t n_made = 0;

    /// The points that the next snapshots still need.
    std::map<unsigned int, std::vector<double>> recent;
  };
} // namespace fracdeal::internal::front
