// A lower-triangular Toeplitz matrix acts like the power series of its first column: products of
// matrices are products of series, cut off after N terms, and so are inverses. A product of series
// is a cyclic convolution of at least twice the length, which the FFT does in N log N.

#include "time/convolution.h"

#include <deal.II/base/exceptions.h>

#include <algorithm>

namespace fracdeal::internal
{
  namespace
  {
    using kernels::lanes;
    using kernels::RealFft;

    /// The spectrum of `n` values padded with zeros. `line` is overwritten, and may hold them.
    void to_spectrum(
      const RealFft &fft, double *spectrum, const double *values, const std::size_t n, double *line)
    {
      Assert(n <= fft.length(), dealii::ExcInternalError());
      if (values != line)
        std::copy_n(values, n, line);
      std::fill(line + n, line + fft.length(), 0.);
      fft.forward(spectrum, line);
    }

    /// Replaces the first `n` values of `line` by their cyclic convolution with the sequence whose
    /// spectrum is `symbol`. `spectrum` is work space.
    void convolve(
      const RealFft &fft, double *line, const std::size_t n, const double *symbol, double *spectrum)
    {
      to_spectrum(fft, spectrum, line, n, line);
      const double scale = 1 / static_cast<double>(fft.length());
      for (std::size_t k = 0; k <= fft.length(); k += 2)
      {
        const double re = spectrum[k];
        const double im = spectrum[k + 1];
        spectrum[k] = scale * (re * symbol[k] - im * symbol[k + 1]);
        spectrum[k + 1] = scale * (re * symbol[k + 1] + im * symbol[k]);
      }
      fft.backward(line, spectrum);
    }
  } // namespace

  Convolution::Convolution(const std::vector<long double> &column, const double sigma)
    : column(column.begin(), column.end())
    , averaged(column.size())
    , sigma(sigma)
    , fft(RealFft::fast_length(2 * column.size()))
  {
    Assert(!column.empty(), dealii::ExcInternalError());
    for (std::size_t k = 0; k < column.size(); ++k)
      averaged[k] =
        static_cast<double>(sigma * column[k] + (k > 0 ? (1 - sigma) * column[k - 1] : 0));
    for (std::size_t known = 1; known < column.size(); known *= 2)
      doubling.emplace_back(2 * known);
  }

  std::size_t Convolution::work_size() const
  {
    return (lanes + 2) * fft.buffer_size();
  }

  void Convolution::invert(double *inverse, const double shift, double *work) const
  {
    double *symbol = work;
    double *spectrum = symbol + fft.buffer_size();
    double *line = spectrum + fft.buffer_size();

    // (shift + T)^-1 = (shift B + B T)^-1 B.
    inverse[0] = 1 / (sigma * shift + averaged[0]);
    for (const RealFft &level : doubling)
    {
      // With k terms of the inverse known, the matrix times them is 1 + z^k d, and the next k
      // terms are the known ones times -d. The diagonal does not reach d. A length of 2 k is
      // enough, since what wraps around lands on the first k terms, which are not used.
      const std::size_t k = level.length() / 2;
      const std::size_t n = std::min(2 * k, column.size());
      to_spectrum(level, symbol, inverse, k, line);
      std::copy_n(averaged.data(), n, line);
      line[0] = 0;
      line[1] += (1 - sigma) * shift;
      convolve(level, line, n, symbol, spectrum);
      std::copy(line + k, line + n, line);
      convolve(level, line, n - k, symbol, spectrum);
      for (std::size_t i = k; i < n; ++i)
        inverse[i] = -line[i - k];
    }

    // Times B.
    for (std::size_t k = column.size(); k-- > 0;)
      inverse[k] = sigma * inverse[k] + (k > 0 ? (1 - sigma) * inverse[k - 1] : 0);
  }

  void
  Convolution::apply(const kernels::Columns &columns, const double *inverses, double *work) const
  {
    const std::size_t n = column.size();
    const std::size_t size = fft.buffer_size();
    double *symbol = work;
    double *spectrum = symbol + size;
    double *lines = spectrum + size;
    if (inverses == nullptr)
      to_spectrum(fft, symbol, column.data(), n, spectrum);

    // The table is stored by steps, so several columns are gathered at once to use whole cache
    // lines.
    for (std::size_t first = 0; first < columns.n_columns; first += lanes)
    {
      const std::size_t count = std::min<std::size_t>(lanes, columns.n_columns - first);
      const auto row = [&](auto *table, const std::size_t i)
      { return table + static_cast<std::ptrdiff_t>(i) * columns.stride + first; };
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t l = 0; l < count; ++l)
          lines[l * size + i] = row(columns.src, i)[l];
      for (std::size_t l = 0; l < count; ++l)
      {
        if (inverses != nullptr)
          to_spectrum(fft, symbol, inverses + (first + l) * n, n, spectrum);
        convolve(fft, lines + l * size, n, symbol, spectrum);
      }
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t l = 0; l < count; ++l)
          row(columns.dst, i)[l] = lines[l * size + i];
    }
  }
} // namespace fracdeal::internal
