// A lower-triangular Toeplitz matrix acts like the power series of its first column: products of
// matrices are products of series, cut off after N terms, and so are inverses. A product of series
// is a cyclic convolution of at least twice the length, which the FFT does in N log N.

#include "time/convolution.h"

#include <algorithm>

namespace fracdeal::internal
{
  using kernels::lanes;
  using kernels::RealFft;

  Convolution::Convolution(const Weights &weights)
    : column(weights.column.begin(), weights.column.end())
    , averaged(weights.averaged_column.begin(), weights.averaged_column.end())
    , sigma(weights.sigma)
    , fft(RealFft::fast_length(2 * column.size()))
  {
    if (sigma == 1)
      averaged = column;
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
      level.to_spectrum(symbol, inverse, k, line);
      std::copy_n(averaged.data(), n, line);
      line[0] = 0;
      line[1] += (1 - sigma) * shift;
      level.convolve(line, n, symbol, spectrum);
      std::copy(line + k, line + n, line);
      level.convolve(line, n - k, symbol, spectrum);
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
      fft.to_spectrum(symbol, column.data(), n, spectrum);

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
          fft.to_spectrum(symbol, inverses + (first + l) * n, n, spectrum);
        fft.convolve(lines + l * size, n, symbol, spectrum);
      }
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t l = 0; l < count; ++l)
          row(columns.dst, i)[l] = lines[l * size + i];
    }
  }
} // namespace fracdeal::internal
