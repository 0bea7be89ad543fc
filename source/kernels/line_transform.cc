#include "kernels/line_transform.h"

#include "kernels/fft.h"

#include <algorithm>
#include <cassert>

namespace fracdeal::kernels
{
  LineTransform::LineTransform(const std::size_t n)
    : n(n)
    , n_rows(2 * n)
  {
  }

  void LineTransform::add(const std::size_t end_row, Stage stage, Stage transposed)
  {
    n_rows = std::max(n_rows, end_row);
    stages[0].push_back(std::move(stage));
    stages[1].insert(stages[1].begin(), std::move(transposed));
  }

  void LineTransform::add_butterflies(const std::vector<Butterfly> &list)
  {
    std::vector<Butterfly> transposed(list.rbegin(), list.rend());
    std::uint32_t last_row = 0;
    bool is_real = true;
    for (Butterfly &b : transposed)
    {
      std::swap(b.in, b.out);
      std::swap(b.re[0][1], b.re[1][0]);
      std::swap(b.im[0][1], b.im[1][0]);
      last_row = std::max({last_row, b.in[0], b.in[1], b.out[0], b.out[1]});
      is_real = is_real && b.im[0][0] == 0 && b.im[0][1] == 0 && b.im[1][0] == 0 && b.im[1][1] == 0;
    }
    const auto kernel = is_real ? simd().real_butterflies : simd().complex_butterflies;
    const auto stage = [&](const std::vector<Butterfly> &run)
    { return [kernel, run](double *work) { kernel(work, run.data(), run.size()); }; };
    add(last_row + 1, stage(list), stage(transposed));
  }

  void LineTransform::add_fold(const std::size_t lower,
                               const std::size_t upper,
                               const std::size_t count,
                               const double sign)
  {
    assert(lower + 2 * count <= upper + 1 && (sign == 1 || sign == -1));
    const auto stage = [](const Fold &run)
    { return [kernel = simd().fold, run](double *work) { kernel(work, run); }; };

    // The matrix (1, sign; 1, -sign) and its transpose.
    add(upper + 1, stage({lower, upper, count, {sign, 1, sign}}),
        stage({lower, upper, count, {1, sign, sign}}));
  }

  void LineTransform::add_fft(const std::size_t in, const std::size_t out, const std::size_t length)
  {
    // Its matrix is symmetric, and F' is the plain transpose, without complex conjugation.
    const InterleavedFft fft(length);
    const auto stage = [&](const std::size_t from, const std::size_t to)
    { return [=](double *work) { fft.execute(work + to * lanes, work + from * lanes); }; };
    add(std::max(in, out) + length, stage(in, out), stage(out, in));
  }

  void LineTransform::add_dense(const std::size_t in,
                                const std::size_t out,
                                const std::size_t length,
                                const std::vector<double> &matrix)
  {
    assert(matrix.size() == length * length && (in + length <= out || out + length <= in));
    const auto stage = [&](const std::size_t from, const std::size_t to, const bool transpose)
    {
      // The kernel reads panel_rows rows at a time, column by column. The last panel is padded.
      std::vector<double> panels((length + panel_rows - 1) / panel_rows * panel_rows * length);
      for (std::size_t i = 0; i < length; ++i)
        for (std::size_t j = 0; j < length; ++j)
          panels[(i / panel_rows * length + j) * panel_rows + i % panel_rows] =
            matrix[transpose ? j * length + i : i * length + j];
      return [=, kernel = simd().dense, panels = std::move(panels)](double *work)
      { kernel(work + to * lanes, work + from * lanes, panels.data(), length); };
    };
    add(std::max(in, out) + length, stage(in, out, false), stage(out, in, true));
  }

  void LineTransform::apply_to_rows(double *const *lines, const bool transpose, double *work) const
  {
    simd().load_rows(work + (transpose ? n * lanes : 0), lines, n);
    for (const Stage &stage : stages[transpose ? 1 : 0])
      stage(work);
    simd().store_rows(work + (transpose ? 0 : n * lanes), lines, n);
  }

  void LineTransform::apply_to_columns(double *data,
                                       const std::size_t stride,
                                       const unsigned int count,
                                       const bool transpose,
                                       double *work) const
  {
    assert(count <= lanes);
    simd().load_columns(work + (transpose ? n * lanes : 0), data, stride, n, count);
    for (const Stage &stage : stages[transpose ? 1 : 0])
      stage(work);
    simd().store_columns(work + (transpose ? 0 : n * lanes), data, stride, n, count);
  }
} // namespace fracdeal::kernels
