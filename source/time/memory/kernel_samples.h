#pragma once

#include "time/memory/memory_kernel.h"

namespace fracdeal::internal
{
  /// What a fit sees of a kernel. The first sample is the integral of k up to its time, and the
  /// others are values of k.
  struct KernelSamples
  {
    /// Takes times that grow by the factor exp(spacing), and the `rows` of a table. Throws
    /// ExcBadInput if they show that k is not completely monotone.
    KernelSamples(const std::function<double(double)> &k,
                  const std::vector<double> &rows,
                  const MemoryKernel::Request &request,
                  double spacing);

    /// How far a fit with this error may be from a sample.
    double allowed(const std::size_t i, const double error) const
    {
      return sizes[i] * std::max(error, doubts[i]);
    }

    /// The largest error of a fit. Rows with four digits cannot be matched to less than 1e-3.
    double worst_accepted;

    std::vector<double> times;
    std::vector<double> values;

    /// What an error is measured against. All are zero for a kernel that is.
    std::vector<double> sizes;

    /// The error of a value that is guessed from the rows of a table, and else zero.
    std::vector<double> doubts;

  private:
    void check_shape(double error) const;
  };
} // namespace fracdeal::internal
