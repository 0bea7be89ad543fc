#pragma once

#include "solvers/sparse_inverse.h"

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

    explicit ConjugateGradients(std::size_t n);

    /// Improves x until `is_done`, which is asked before the first iteration too. Returns false if
    /// `iterations`, which it counts up, reaches the limit first.
    bool solve(const Map &matrix,
               const Map &preconditioner,
               double *x,
               const double *b,
               const Test &is_done,
               unsigned int &iterations,
               unsigned int limit);

    /// The norm of the residual at the end.
    double last_norm = 0;

  private:
    Array<double> residual;
    Array<double> direction;
    Array<double> image;
  };
} // namespace fracdeal::internal
