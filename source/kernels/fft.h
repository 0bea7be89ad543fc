#pragma once

// All calls to FFTW. Transforms are not normalised, run on the calling thread, and may be
// executed by several threads at once. Arrays are 64-byte aligned and do not overlap, and the
// input is destroyed.

#include <cstddef>
#include <memory>

struct fftw_plan_s;

namespace fracdeal::kernels
{
  /// The forward transform of lanes / 2 interleaved complex sequences.
  class InterleavedFft
  {
  public:
    explicit InterleavedFft(std::size_t length);

    void execute(double *out, double *in) const;

    /// A rough time in nanoseconds per lane, for choosing between this and a dense product.
    static double cost(std::size_t length);

  private:
    std::shared_ptr<fftw_plan_s> plan;
  };

  /// The transform between a real sequence and the first half of its spectrum.
  class RealFft
  {
  public:
    explicit RealFft(std::size_t length);

    /// The spectrum of `count` values padded with zeros. `line` is overwritten, and may hold them.
    void to_spectrum(double *spectrum, const double *values, std::size_t count, double *line) const;

    /// Replaces the first `count` values of `line` by their cyclic convolution with the sequence
    /// whose spectrum is `symbol`. `spectrum` is work space.
    void convolve(double *line, std::size_t count, const double *symbol, double *spectrum) const;

    std::size_t length() const { return n; }

    /// Doubles that hold either a sequence or a spectrum, rounded up to keep the alignment.
    std::size_t buffer_size() const;

    /// The smallest length of at least n that FFTW is fast at.
    static std::size_t fast_length(std::size_t n);

  private:
    std::size_t n;
    std::shared_ptr<fftw_plan_s> forward_plan;
    std::shared_ptr<fftw_plan_s> backward_plan;
  };
} // namespace fracdeal::kernels
