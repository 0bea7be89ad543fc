#pragma once

// Triangular Toeplitz products and inverses by FFT, as Lin, Ng and Zhi do them. This takes any
// weights, but is slower than the sweep and stores one inverse per column.

#include "kernels/fft.h"
#include "kernels/simd_kernels.h"
#include "time/weights.h"

namespace fracdeal::internal
{
  class Convolution
  {
  public:
    explicit Convolution(const Weights &weights);

    /// Doubles of 64-byte aligned work space that the functions below need.
    std::size_t work_size() const;

    /// The first column of (shift + T)^-1, by Newton's doubling of the power series.
    void invert(double *inverse, double shift, double *work) const;

    /// dst = T src, or with `inverses`, which holds one result of invert() per column, the
    /// solution. Only the pointers dst and src, the stride and the count of `columns` are read.
    void apply(const kernels::Columns &columns, const double *inverses, double *work) const;

  private:
    std::vector<double> column;

    /// That of B T, with B as in undo_averaging(). It is far better conditioned than T if B is no
    /// identity.
    std::vector<double> averaged;
    double sigma;

    /// Of lengths 2, 4, 8, ...
    std::vector<kernels::RealFft> doubling;
    kernels::RealFft fft;
  };
} // namespace fracdeal::internal
