#pragma once

// How each row of T takes data that depends on time.
//
// It takes the value at one time. But a jump between two such times would then seem to happen at
// either, and a pulse would gain or lose mass. So near a known jump, a row gets the share of it
// with which the scheme for u' = f integrates it exactly. For L1 that is its mean over the step.

#include "time/time_matrix.h"

#include <map>

namespace fracdeal::internal
{
  /// The time at which data has made its jump at t = 0.
  constexpr double just_after_zero = 1e-200;

  class Sampling
  {
  public:
    enum class Use
    {
      /// Before the scheme's averaging is undone.
      source,
      boundary_value
    };

    /// `jumps` are times at which the data may jump, to within rounding. It refers to `time`.
    Sampling(const TimeMatrix &time, std::vector<double> jumps, Use use);

    struct Sample
    {
      double time;
      double weight;
    };

    /// The row takes the weighted sum of the data at these times. The first weight is 1.
    std::vector<Sample> of(unsigned int row) const;

    /// The same without BDF2's share of the source at t = 0.
    std::vector<Sample> without_start(unsigned int row) const;

  private:
    /// For a jump from `before` to `after`, the share of it in each of some rows.
    std::map<unsigned int, double> shares_of(double before, double after) const;

    const TimeMatrix &time;
    Use use;
    std::map<unsigned int, std::vector<Sample>> near_jumps;
  };
} // namespace fracdeal::internal
