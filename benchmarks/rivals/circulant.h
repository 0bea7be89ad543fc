#pragma once

#include "kernels/fft.h"
#include "kernels/simd_kernels.h"

#include <complex>
#include <vector>

namespace fracdeal::rivals
{
  /// Puts epsilon times T's weights above its diagonal, so that an FFT of the steps scaled by
  /// epsilon^(n / length) diagonalises it. The length is rounded up to one that FFTW is fast at.
  ///
  /// A spectrum holds, for each frequency, `lanes` real parts and then `lanes` imaginary parts.
  class Circulant
  {
  public:
    explicit Circulant(const std::vector<long double> &column);

    std::size_t n_frequencies() const { return length / 2 + 1; }

    /// Doubles in a spectrum. `work` needs twice as many.
    std::size_t spectrum_size() const { return 2 * n_frequencies() * kernels::lanes; }

    /// For count <= lanes neighbouring columns of a table with one row per step.
    void forward(double *spectrum,
                 const double *table,
                 std::size_t stride,
                 unsigned int count,
                 double *work) const;
    void backward(const double *spectrum,
                  double *table,
                  std::size_t stride,
                  unsigned int count,
                  double *work) const;

    /// Multiplies lane l by scale[l] / (shift[l] + the eigenvalue).
    void
    divide(double *spectrum, const double *shift, const double *scale, unsigned int count) const;

    std::vector<std::complex<double>> eigenvalues;

  private:
    std::size_t length;
    kernels::InterleavedFft fft;
    std::vector<double> damping;
  };
} // namespace fracdeal::rivals
