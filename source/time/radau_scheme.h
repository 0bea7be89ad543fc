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
#include "time/memory/exponential_sum.h"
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

  /// What a step does to one exponential with the weight 1. radau_scheme.cc has the formulas.
  struct DecayStep
  {
    /// R, for RadauScheme::at_nodes().
    StageMatrix in_legendre;
    StageValues out;
    StageValues in;
    double loss;
  };

  class RadauScheme
  {
  public:
    struct Settings
    {
      unsigned int n_stages;

      /// Whether each y is stepped exactly for a u that is linear in the step. With one stage and
      /// orders up to 1, that is the L1 scheme.
      bool is_l1 = false;

      /// The relative error of the sum of exponentials, and the most that is accepted for a kernel.
      double tolerance = 1e-13;
      double accuracy = 1e-4;
    };

    /// The memory has one kind.
    RadauScheme(Memory memory, TimeMesh steps, const Settings &settings);
    RadauScheme(const RadauScheme &) = delete;
    RadauScheme &operator=(const RadauScheme &) = delete;

    /// The shortest step that starts at this time, and whose stages double precision tells apart.
    static double shortest_step(const double time) { return 6e-14 * time; }

    /// The times of all stages.
    TimeMesh points() const;

    double shift(const std::size_t step) const { return shifts[step]; }

    StageBlock block(const std::size_t step) const
    {
      return {rule.size, shift(step), matrix.blocks[step], matrix.forms[step]};
    }

    /// Multiplies by T. It is slower than the product with `matrix`, but works on the changes
    /// within each step. So values that stay the same leave no rounding, however short the steps.
    void differentiate(std::vector<double> &values) const;

    /// These serve any other memory on the same steps. The orders are those at each stage, or at
    /// the last alone if they do not change.
    ExponentialSum exponentials_of(const Memory &other) const;
    std::vector<ExponentialSum::Orders> orders_in(unsigned int step,
                                                  const ExponentialSum &sum) const;
    DecayStep step_of(double rate, bool is_of_rate, double length) const;

    /// The part of B that a sum of such R gives.
    StageMatrix at_nodes(const StageMatrix &in_legendre, bool is_of_rate, double length) const;

    const Memory memory;
    const TimeMesh steps;
    const Settings settings;
    const RadauRule &rule;
    const ExponentialSum exponentials;

    /// As in Weights.
    std::vector<double> row_sums;
    std::vector<double> memory_sums;
    std::vector<double> rate_sums;

    /// For each step, what the memory makes of exp(t / its length).
    std::vector<double> slow_shifts;
    BlockMatrix matrix;

  private:
    double time_of(unsigned int step, unsigned int stage) const;

    std::vector<double> shifts;
  };
} // namespace fracdeal::internal
