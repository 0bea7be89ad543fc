#pragma once

// The change between nodal values and modes along one direction of a box. Fast transforms and dense
// bases both take this one form, so the code that walks over the lines needs to know neither.

#include "kernels/simd_kernels.h"

#include <functional>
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

    std::size_t size() const { return n; }

    /// Doubles of 64-byte aligned work space that the functions below need.
    std::size_t work_size() const { return n_rows * lanes; }

    /// Transforms in place `lanes` contiguous lines, of which several may be the same.
    void apply_to_rows(double *const *lines, bool transpose, double *work) const;

    /// Transforms in place the lines data[l], data[l + stride], ... for l < count <= lanes.
    void apply_to_columns(
      double *data, std::size_t stride, unsigned int count, bool transpose, double *work) const;

    /// Appends butterflies. Their rows must be read by no other later stage, or F' would be wrong.
    void add_butterflies(const std::vector<Butterfly> &list);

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
    using Stage = std::function<void(double *work)>;

    /// The stage's rows lie below `end_row`.
    void add(std::size_t end_row, Stage stage, Stage transposed);

    std::size_t n;
    std::size_t n_rows;

    /// Those of F, and those of F'.
    std::vector<Stage> stages[2];
  };
} // namespace fracdeal::kernels
