// Each stage is stored along with its transpose, so F and F' share one loop. The FFT needs no
// second form, since its matrix is symmetric: F' is the plain transpose, without complex
// conjugation.

#include "kernels/line_transform.h"

#include <algorithm>
#include <cassert>

namespace fracdeal::kernels
{
  LineTransform::LineTransform(const std::size_t n)
    : n(n)
    , n_rows(2 * n)
  {
  }

  LineTransform LineTransform::from_matrix(const std::size_t n, const std::vector<double> &matrix)
  {
    LineTransform transform(n);
    transform.add_dense(0, n, n, matrix);
    return transform;
  }

  void LineTransform::add_butterfly(const Butterfly &butterfly)
  {
    Butterfly transposed = {};
    bool complex = false;
    for (unsigned int i = 0; i < 2; ++i)
    {
      transposed.in[i] = butterfly.out[i];
      transposed.out[i] = butterfly.in[i];
      n_rows = std::max<std::size_t>(n_rows, std::max(butterfly.in[i], butterfly.out[i]) + 1);
      for (unsigned int j = 0; j < 2; ++j)
      {
        transposed.re[i][j] = butterfly.re[j][i];
        transposed.im[i][j] = butterfly.im[j][i];
        complex = complex || butterfly.im[i][j] != 0;
      }
    }

    // The transposed butterflies run in reverse order. Short stages keep that insertion cheap.
    constexpr std::size_t longest_stage = 256;
    if (stages.empty() || stages.back().butterflies[0].empty() ||
        stages.back().complex != complex || stages.back().butterflies[0].size() == longest_stage)
      stages.emplace_back().complex = complex;
    Stage &stage = stages.back();
    stage.butterflies[0].push_back(butterfly);
    stage.butterflies[1].insert(stage.butterflies[1].begin(), transposed);
  }

  LineTransform::Stage &
  LineTransform::add_block(const std::size_t in, const std::size_t out, const std::size_t length)
  {
    assert(in + length <= out || out + length <= in);
    n_rows = std::max(n_rows, std::max(in, out) + length);
    Stage &stage = stages.emplace_back();
    stage.rows[0] = in;
    stage.rows[1] = out;
    stage.length = length;
    return stage;
  }

  void LineTransform::add_fold(const std::size_t lower,
                               const std::size_t upper,
                               const std::size_t count,
                               const double sign)
  {
    assert(lower + 2 * count <= upper + 1 && upper < n_rows);
    assert(sign == 1 || sign == -1);
    Stage &stage = stages.emplace_back();

    // The matrix (1, sign; 1, -sign) and its transpose.
    stage.folds[0] = {lower, upper, count, {sign, 1, sign}};
    stage.folds[1] = {lower, upper, count, {1, sign, sign}};
  }

  void LineTransform::add_fft(const std::size_t in, const std::size_t out, const std::size_t length)
  {
    add_block(in, out, length).fft.emplace(length);
  }

  void LineTransform::add_dense(const std::size_t in,
                                const std::size_t out,
                                const std::size_t length,
                                const std::vector<double> &matrix)
  {
    assert(matrix.size() == length * length);

    // The kernel reads panel_rows rows at a time, column by column. The last panel is padded.
    Stage &stage = add_block(in, out, length);
    for (std::vector<double> &panels : stage.panels)
      panels.resize((length + panel_rows - 1) / panel_rows * panel_rows * length);
    for (std::size_t i = 0; i < length; ++i)
      for (std::size_t j = 0; j < length; ++j)
      {
        const std::size_t at = (i / panel_rows * length + j) * panel_rows + i % panel_rows;
        stage.panels[0][at] = matrix[i * length + j];
        stage.panels[1][at] = matrix[j * length + i];
      }
  }

  void LineTransform::run(const bool transpose, double *work) const
  {
    assert(reinterpret_cast<std::uintptr_t>(work) % 64 == 0);
    const SimdKernels &kernels = simd();
    const unsigned int side = transpose ? 1 : 0;
    for (std::size_t s = 0; s < stages.size(); ++s)
    {
      const Stage &stage = stages[transpose ? stages.size() - 1 - s : s];
      const std::vector<Butterfly> &list = stage.butterflies[side];
      double *in = work + stage.rows[side] * lanes;
      double *out = work + stage.rows[1 - side] * lanes;
      if (stage.fft)
        stage.fft->execute(out, in);
      else if (stage.folds[side].count > 0)
        kernels.fold(work, stage.folds[side]);
      else if (list.empty())
        kernels.dense(out, in, stage.panels[side].data(), stage.length);
      else if (stage.complex)
        kernels.complex_butterflies(work, list.data(), list.size());
      else
        kernels.real_butterflies(work, list.data(), list.size());
    }
  }

  void LineTransform::apply_to_rows(double *const *lines, const bool transpose, double *work) const
  {
    simd().load_rows(work + (transpose ? n * lanes : 0), lines, n);
    run(transpose, work);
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
    run(transpose, work);
    simd().store_columns(work + (transpose ? 0 : n * lanes), data, stride, n, count);
  }
} // namespace fracdeal::kernels
