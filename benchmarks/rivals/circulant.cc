#include "rivals/circulant.h"

#include "base/buffer.h"
#include "rivals/lanes.h"

#include <algorithm>

namespace fracdeal::rivals
{
  using kernels::lanes;

  namespace
  {
    /// This balances the wrap-around against the rounding that undoing the scaling amplifies.
    constexpr double epsilon = 0.5e-8;

    // The FFT takes two neighbouring lanes as one complex number.
    template <unsigned int which>
    Lanes pair_up(const Lanes &a, const Lanes &b)
    {
      return each(
        [](Register &r, const Register &x, const Register &y)
        {
          for (std::size_t l = 0; l < Lanes::per_register; l += 2)
          {
            r[l] = x[l + which];
            r[l + 1] = y[l + which];
          }
        },
        a, b);
    }
    Lanes firsts(const Lanes &a, const Lanes &b)
    {
      return pair_up<0>(a, b);
    }
    Lanes seconds(const Lanes &a, const Lanes &b)
    {
      return pair_up<1>(a, b);
    }
  } // namespace

  Circulant::Circulant(const std::vector<long double> &column)
    : length(kernels::RealFft::fast_length(column.size() + column.size() % 2))
    , fft(length)
  {
    for (std::size_t n = 0; n < column.size(); ++n)
      damping.push_back(std::pow(epsilon, static_cast<double>(n) / static_cast<double>(length)));
    const std::vector<double> weights(column.begin(), column.end());
    internal::Array<double> space(3 * spectrum_size());
    forward(space.data(), weights.data(), 1, 1, space.data() + spectrum_size());
    for (std::size_t k = 0; k < n_frequencies(); ++k)
      eigenvalues.emplace_back(space[2 * k * lanes], space[(2 * k + 1) * lanes]);
  }

  void Circulant::forward(double *spectrum,
                          const double *table,
                          const std::size_t stride,
                          const unsigned int count,
                          double *work) const
  {
    auto *in = reinterpret_cast<Lanes *>(work);
    const Lanes *z = in + length;
    kernels::simd().load_columns(work, table, stride, damping.size(), count);
    for (std::size_t n = 0; n < length; ++n)
      in[n] = n < damping.size() ? damping[n] / 2 * in[n] : Lanes{};
    fft.execute(work + length * lanes, work);
    auto *out = reinterpret_cast<ComplexLanes *>(spectrum);
    for (std::size_t k = 0; k < n_frequencies(); ++k)
    {
      const Lanes mirror = z[k == 0 ? 0 : length - k];
      out[k] = {z[k] + mirror, firsts(seconds(z[k] - mirror, z[k]), mirror - z[k])};
    }
  }

  void Circulant::backward(const double *spectrum,
                           double *table,
                           const std::size_t stride,
                           const unsigned int count,
                           double *work) const
  {
    // A forward FFT of the mirrored spectrum is the inverse one.
    auto *z = reinterpret_cast<Lanes *>(work);
    const auto *in = reinterpret_cast<const ComplexLanes *>(spectrum);
    for (std::size_t k = 0; k < n_frequencies(); ++k)
    {
      const Lanes turned = firsts(-1 * seconds(in[k].im, in[k].im), in[k].im);
      z[k] = in[k].re - turned;
      z[k == 0 ? 0 : length - k] = in[k].re + turned;
    }
    fft.execute(work + length * lanes, work);
    for (std::size_t n = 0; n < damping.size(); ++n)
      z[length + n] = 1 / (static_cast<double>(length) * damping[n]) * z[length + n];
    kernels::simd().store_columns(work + length * lanes, table, stride, damping.size(), count);
  }

  void Circulant::divide(double *spectrum,
                         const double *shift,
                         const double *scale,
                         const unsigned int count) const
  {
    Lanes shifts = {};
    Lanes scales = {};
    for (unsigned int l = 0; l < count; ++l)
    {
      shifts.set(l, shift[l]);
      scales.set(l, scale[l]);
    }
    auto *values = reinterpret_cast<ComplexLanes *>(spectrum);
    for (std::size_t k = 0; k < n_frequencies(); ++k)
    {
      const Lanes re = eigenvalues[k].real() + shifts;
      const double im = eigenvalues[k].imag();
      const Lanes factor = scales / (im * im + re * re);
      values[k] = {factor * (values[k].re * re + im * values[k].im),
                   factor * (values[k].im * re - im * values[k].re)};
    }
  }
} // namespace fracdeal::rivals
