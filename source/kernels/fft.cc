// FFTW plans once on scratch arrays, and then runs each plan on the caller's arrays. That is
// allowed only if they are aligned as the scratch arrays were, and out of place as the plan is.

#include "kernels/fft.h"
#include "kernels/simd_kernels.h"

#include <fftw3.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <stdexcept>
#include <string>

namespace fracdeal::kernels
{
  namespace
  {
    // Measuring takes longer than it saves, and would make results differ from run to run.
    constexpr unsigned int flags = FFTW_ESTIMATE | FFTW_DESTROY_INPUT;

    // FFTW's own lock also covers the plans of a host program, which a lock of ours would not.
    // It is installed when the library is loaded, before any thread can be inside the planner.
    const bool planner_is_locked = (fftw_make_planner_thread_safe(), true);

    fftw_complex *as_complex(double *p)
    {
      return reinterpret_cast<fftw_complex *>(p);
    }

    [[maybe_unused]] bool fit_a_plan(double *out, double *in)
    {
      return out != in && fftw_alignment_of(out) == 0 && fftw_alignment_of(in) == 0;
    }

    /// Calls planner(in, out) on two arrays of `size` doubles.
    template <typename Planner>
    std::shared_ptr<fftw_plan_s> make_plan(const std::size_t size, const Planner &planner)
    {
      using Array = std::unique_ptr<double, decltype(&fftw_free)>;
      const Array in(fftw_alloc_real(size), fftw_free);
      const Array out(fftw_alloc_real(size), fftw_free);
      if (!in || !out)
        throw std::bad_alloc();
      fftw_plan plan = planner_is_locked ? planner(in.get(), out.get()) : nullptr;
      if (plan == nullptr)
        throw std::runtime_error("FFTW has no plan for " + std::to_string(size) + " values.");
      return {plan, fftw_destroy_plan};
    }
  } // namespace

  InterleavedFft::InterleavedFft(const std::size_t length)
  {
    // Each is a count and two strides, in complex numbers. A row holds one entry of every sequence.
    const fftw_iodim64 along = {static_cast<std::ptrdiff_t>(length), lanes / 2, lanes / 2};
    const fftw_iodim64 across = {lanes / 2, 1, 1};
    plan = make_plan(length * lanes,
                     [&](double *in, double *out)
                     {
                       return fftw_plan_guru64_dft(1, &along, 1, &across, as_complex(in),
                                                   as_complex(out), FFTW_FORWARD, flags);
                     });
  }

  void InterleavedFft::execute(double *out, double *in) const
  {
    assert(fit_a_plan(out, in));
    fftw_execute_dft(plan.get(), as_complex(in), as_complex(out));
  }

  double InterleavedFft::cost(const std::size_t length)
  {
    // Each prime factor of the length is one pass over all entries.
    // FFTW has straight-line code for the primes up to 13. Larger ones take a quadratic
    // algorithm, and the largest Rader's or Bluestein's.
    double per_entry = 0;
    std::size_t rest = length;
    for (std::size_t p = 2; rest > 1; p = p * p > rest ? rest : p + 1)
      for (; rest % p == 0; rest /= p)
      {
        const auto prime = static_cast<double>(p);
        per_entry += p == 2    ? 0.07
                     : p <= 13 ? 0.14 * std::log2(prime)
                               : std::min(0.12 * prime, 6.5);
      }
    return per_entry * static_cast<double>(length);
  }

  RealFft::RealFft(const std::size_t length)
    : n(length)
  {
    const fftw_iodim64 along = {static_cast<std::ptrdiff_t>(length), 1, 1};
    forward_plan = make_plan(
      buffer_size(), [&](double *in, double *out)
      { return fftw_plan_guru64_dft_r2c(1, &along, 0, nullptr, in, as_complex(out), flags); });
    backward_plan = make_plan(
      buffer_size(), [&](double *in, double *out)
      { return fftw_plan_guru64_dft_c2r(1, &along, 0, nullptr, as_complex(in), out, flags); });
  }

  void RealFft::to_spectrum(double *spectrum,
                            const double *values,
                            const std::size_t count,
                            double *line) const
  {
    assert(count <= n && fit_a_plan(spectrum, line));
    if (values != line)
      std::copy_n(values, count, line);
    std::fill(line + count, line + n, 0.);
    fftw_execute_dft_r2c(forward_plan.get(), line, as_complex(spectrum));
  }

  void RealFft::convolve(double *line,
                         const std::size_t count,
                         const double *symbol,
                         double *spectrum) const
  {
    to_spectrum(spectrum, line, count, line);
    const double scale = 1 / static_cast<double>(n);
    for (std::size_t k = 0; k <= n; k += 2)
    {
      const double re = spectrum[k];
      const double im = spectrum[k + 1];
      spectrum[k] = scale * (re * symbol[k] - im * symbol[k + 1]);
      spectrum[k + 1] = scale * (re * symbol[k + 1] + im * symbol[k]);
    }
    fftw_execute_dft_c2r(backward_plan.get(), as_complex(spectrum), line);
  }

  std::size_t RealFft::buffer_size() const
  {
    // The spectrum has n / 2 + 1 complex numbers.
    return (n + 2 + lanes - 1) / lanes * lanes;
  }

  std::size_t RealFft::fast_length(const std::size_t n)
  {
    // An even length that is 1, 3 or 5 times a power of two.
    std::size_t best = 0;
    for (const std::size_t odd : {1, 3, 5})
    {
      std::size_t length = 2 * odd;
      while (length < n)
        length *= 2;
      best = best == 0 ? length : std::min(best, length);
    }
    return best;
  }
} // namespace fracdeal::kernels
