#pragma once

// From a residual to a bound on the error, by the maximum principle: if |r| <= w in every row, then
// |A^-1 r| <= A^-1 w. It holds exactly for differences with L1, and up to a small factor elsewhere.
//
// The weights w are sums of vectors whose solution is known to be at most 1:
//
//   K 1, which holds the Dirichlet, Robin and reaction terms, and so is large in a penalty row;
//   rate M 1, where the rate is that at which the time derivative or the diffusion damps an error.
//
// The bound does not depend on the preconditioner or on the contrast.

#include "system/system.h"

namespace fracdeal::internal
{
  /// A rate with which T damps the errors of all steps up to this one: (T phi)_step for a phi that
  /// lies between 0 and 1, namely 1, step / N or a multiple of T^-1 1.
  double damping_rate(const TimeMatrix &time, unsigned int step);

  /// The same where the memory of some place is weaker than T in this step, by a factor.
  inline double damping_rate(const TimeMatrix &time, const unsigned int step, const double weakness)
  {
    return std::max(weakness * damping_rate(time, step), time.lowest_rate());
  }

  /// Where space is divided, the constructor and the errors are collective.
  class ResidualBound
  {
  public:
    /// `resonance` is that of TimeMatrix, and multiplies all bounds.
    ResidualBound(const SpatialOperator &space, double resonance);

    /// The most that a residual like this in every step can move the solution.
    double error(const double *residual, double rate) const;

    /// The same for a window. Each unknown has its steps at residual[nodes[i]], with a rate for
    /// each.
    double error(const kernels::Steps<double> *residual,
                 const Index *nodes,
                 const kernels::Steps<double> &rates) const;

    /// The same for one step without any help from K, which a nonlinear term may undo.
    double error_without_stiffness(const double *residual, double rate) const;

    /// Likewise for the rounding of a product with K + shift M, relative to the vector's size.
    double relative_rounding(double shift, double rate) const;

    /// The absolute sums of M's rows.
    const std::vector<double> &volumes() const { return volume; }

    /// A lower bound on the rate at which K damps an error, as far as one is known.
    double decay_rate = 0;

  private:
    Communicator ranks;

    /// The largest solution for the sum of the weights.
    double largest_response;

    /// K 1, where it is positive, and M 1.
    std::vector<double> leak;
    std::vector<double> volume;

    /// The largest diagonal entry of K over its row's volume.
    double fastest_rate = 0;
  };
} // namespace fracdeal::internal
