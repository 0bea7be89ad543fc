#pragma once

// The matrix T of Radau IIA on any steps.
//
// With the kernel as a sum of exponentials, D^alpha u is the sum of weight y over its terms, where
// y' = -rate y + u' and y(0) = 0. Radau IIA steps u and all y together. This is Runge-Kutta
// convolution quadrature (Lopez-Fernandez and Sauter, Numer. Math. 133, 2016). An order above 1 is
// the same with u' in the place of u.
//
// Each stage is a row of T, and each step a block row of BlockMatrix. Its own block B is full.

#include "time/block_matrix.h"
#include "time/radau_rule.h"

namespace fracdeal::internal
{
  /// The block B of one step, with what a solver needs to invert K + M B.
  struct StageBlock
  {
    /// B + offset.
    StageBlock shifted(double offset) const;

    /// dst[i] = (shifts + B)^-1 src[i] for n columns, on the calling thread. Without shifts it is
    /// the product with B. The stages lie `stride` apart, and dst may be src.
    void apply(double *dst,
               const double *src,
               std::size_t stride,
               std::size_t n,
               const double *shifts = nullptr) const;

    unsigned int size;

    /// About the magnitude of B's eigenvalues.
    double shift;

    /// B is its `current`, and it has no past.
    kernels::TimeBlock block;
    kernels::SchurForm form;
  };

  class RadauScheme
  {
  public:
    /// `kernel_tolerance` is the relative error of the sum that stands for the kernel.
    RadauScheme(std::vector<Order> orders,
                TimeMesh steps,
                unsigned int n_stages,
                double kernel_tolerance = 1e-13);

    /// The shortest step that starts at this time, and whose stages double precision tells apart.
    static double shortest_step(const double time) { return 6e-14 * time; }

    /// The times of all stages.
    TimeMesh points() const;

    /// The sum of weight rate^alpha, which is what the derivative makes of exp(rate t).
    double symbol(double rate) const;

    double shift(const std::size_t step) const
    {
      return symbol(rule.rate / steps.step_size(static_cast<unsigned int>(step)));
    }
    StageBlock block(const std::size_t step) const
    {
      return {rule.size, shift(step), matrix.blocks[step], matrix.forms[step]};
    }

    const std::vector<Order> orders;
    const TimeMesh steps;
    const RadauRule &rule;
    const double kernel_tolerance;

    /// As in Weights.
    std::vector<double> row_sums;
    std::vector<double> rate_sums;

    BlockMatrix matrix;
  };
} // namespace fracdeal::internal
