#pragma once

#include "base/extent.h"
#include "solvers/spatial/sparse_inverse.h"

namespace fracdeal::internal
{
  /// Preconditioned CG for one spatial vector. deal.II's shows its control only the norm of the
  /// residual, and a bound on the error needs the entries.
  class ConjugateGradients
  {
  public:
    using Map = std::function<void(double *dst, const double *src)>;

    /// Gets the residual, as `unit` times these values, and its norm.
    using Test = std::function<bool(const double *residual, double unit, double norm)>;

    /// Each of the ranks has n entries of a vector.
    explicit ConjugateGradients(std::size_t n, const Communicator &ranks = Communicator());

    /// Improves x until `is_done`, which is asked before the first iteration too. Returns false if
    /// `iterations`, which it counts up, reaches the limit first.
    bool solve(const Map &matrix,
               const Map &preconditioner,
               double *x,
               const double *b,
               const Test &is_done,
               unsigned int &iterations,
               unsigned int limit);

    /// The least and the largest eigenvalue of the preconditioned matrix, as far as the last solve
    /// has met them.
    Extent ritz_values() const;

  private:
    Communicator ranks;
    Array<double> residual;
    Array<double> direction;
    Array<double> image;

    /// Of each iteration: the factor on the last direction, and the length of the step.
    std::vector<std::pair<double, double>> coefficients;
  };
} // namespace fracdeal::internal
