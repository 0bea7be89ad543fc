#pragma once

// The change between nodal values and modes along one direction of a box. Fast transforms and dense
// bases both take this one form, so the code that walks over the lines needs to know neither.

#include "kernels/fft.h"
#include "kernels/simd_kernels.h"

#include <optional>
#include <vector>

namespace fracdeal::kernels
{
  /// A real square matrix F, held as a product of butterflies, FFTs and dense blocks, and applied
  /// to `lanes` lines at once.
  ///
  /// The stages act on numbered rows of a work space. F maps rows [0, n) to rows [n, 2n); F' runs
  /// the transposed stages backwards and maps rows [n, 2n) to [0, n). Since F is real, it may
  /// treat two lanes as one complex number, which is how FFTW's complex transform serves.
  class LineTransform
  {
  public:
    explicit LineTransform(std::size_t n = 0);

    /// F(i, j) = matrix[i * n + j].
    static LineTransform from_matrix(std::size_t n, const std::vector<double> &matrix);

    std::size_t size() const { return n; }

    /// Doubles of 64-byte aligned work space that the functions below need.
    std::size_t work_size() const { return n_rows * lanes; }

    /// Transforms in place `lanes` contiguous lines, of which several may be the same.
    void apply_to_rows(double *const *lines, bool transpose, double *work) const;

    /// Transforms in place the lines data[l], data[l + stride], ... for l < count <= lanes.
    void apply_to_columns(
      double *data, std::size_t stride, unsigned int count, bool transpose, double *work) const;

    /// Appends a butterfly. Its rows must be read by no other later stage, or F' would be wrong.
    void add_butterfly(const Butterfly &butterfly);

    /// Appends butterflies that turn the rows x = lower + j and y = upper - j, for j < count, into
    /// x + sign y and x - sign y.
    void add_fold(std::size_t lower, std::size_t upper, std::size_t count, double sign);

    /// Appends an FFT from `length` rows at `in` to as many at `out`.
    void add_fft(std::size_t in, std::size_t out, std::size_t length);

    /// Appends the product with matrix[i * length + j], likewise.
    void add_dense(std::size_t in,
                   std::size_t out,
                   std::size_t length,
                   const std::vector<double> &matrix);

  private:
    /// One of the four kinds. The arrays hold the stage and its transpose.
    struct Stage
    {
      std::vector<Butterfly> butterflies[2];
      bool complex = false;
      Fold folds[2] = {};
      std::optional<InterleavedFft> fft;
      std::vector<double> panels[2];
      std::size_t rows[2] = {0, 0};
      std::size_t length = 0;
    };

    Stage &add_block(std::size_t in, std::size_t out, std::size_t length);
    void run(bool transpose, double *work) const;

    std::size_t n;
    std::size_t n_rows;
    std::vector<Stage> stages;
  };
} // namespace fracdeal::kernels
