#pragma once

// The innermost loops, and the choice among their versions for different instruction sets.
// Every kernel runs on the calling thread and allocates nothing.

#include "kernels/entrywise.h"
#include "kernels/node_kernels.h"

#include <cstddef>
#include <cstdint>

namespace fracdeal::kernels
{
  /// Lines that a transform treats at once. A row of its work space holds one entry of each.
  constexpr unsigned int lanes = 8;

  /// Vectors that one pass over a stencil's coefficients serves.
  constexpr unsigned int stencil_batch = 4;

  /// Rows of a dense matrix that are stored interleaved.
  constexpr unsigned int panel_rows = 8;

  /// Maps the rows in[0], in[1] to out[0], out[1] by the matrix re + i im. Two neighbouring
  /// lanes form one complex number. Both rows are read first, and out[1] is written last.
  struct Butterfly
  {
    std::uint32_t in[2];
    std::uint32_t out[2];
    double re[2][2];
    double im[2][2];
  };

  /// Replaces the rows x = lower + j and y = upper - j, for j < count, by x + matrix[0] y and
  /// matrix[1] x - matrix[2] y.
  struct Fold
  {
    std::size_t lower;
    std::size_t upper;
    std::size_t count;
    double matrix[3];
  };

  /// One block row of a lower-triangular matrix whose far part has low rank. With p the values
  /// of the previous block, u those of this block and s the history, the product is
  ///
  ///   (T u)_i = sum_j previous[j][i] p_j + sum_{j <= i} current[j][i] u_j + sum_q out[q][i] s_q,
  ///
  /// after which the history moves on: s_q += -loss[q] s_q + sum_j in[q][j] p_j.
  struct TimeBlock
  {
    struct Term
    {
      double out[block_steps];
      double in[block_steps];
      double loss;
    };

    double previous[block_steps][block_steps];
    double current[block_steps][block_steps];
    const Term *terms;
    unsigned int n_terms;
  };

  /// A full block as Q U Q', by rows. U is upper triangular, but for a 2 x 2 block on its diagonal
  /// for each pair of complex eigenvalues.
  struct SchurForm
  {
    double rotation[block_steps][block_steps];
    double triangle[block_steps][block_steps];
  };

  /// Some columns of a table with one row per time step, and what to do to them:
  /// dst = add + scale * (shift + T)^-1 src, or dst = T src if there is no shift.
  /// `add` and `scale` may be null, `dst` may be `src`, and `stride` may be negative.
  struct Columns
  {
    double *dst;
    const double *src;
    const double *add;
    std::ptrdiff_t stride;
    std::size_t n_columns;
    const double *shift;
    const double *scale;
  };

  /// A matrix in blocks. Block b is blocks[b * increment]; Toeplitz matrices have increment 0.
  struct TimeBlocks
  {
    const TimeBlock *blocks;
    std::size_t increment;
    std::size_t n_steps;
    unsigned int max_terms;

    /// The rows of a block. If there are `forms`, each `current` is full and has one, and the sum
    /// over j above takes all of its columns.
    unsigned int block_size = block_steps;
    const SchurForm *forms = nullptr;
  };

  /// The rows of a stencil along one line, as the sum A = own + weight other. Each part holds the
  /// value of diagonal d in row i at values[(i / lanes * n_diagonals + d) * lanes + i % lanes].
  /// Diagonal 0 holds the sums s of the rows, and
  ///
  ///   (A x)_i = s_i x_i + the sum over d > 0 of A_(i,d) (x_(i + offsets[d]) - x_i).
  struct StencilLine
  {
    struct Part
    {
      const double *values;
      std::size_t n_diagonals;
    };

    /// `other` has no more diagonals than `own`, and may have none.
    Part own;
    Part other;
    double weight;
    const std::ptrdiff_t *offsets;

    /// The result is keep dst + factor A x. With keep = 0, dst is not read.
    double keep;
    double factor;
  };

  /// The kernels for one instruction set.
  struct SimdKernels
  {
    const char *name;

    /// Doubles in a vector register.
    unsigned int width;

    /// work[j][l] = lines[l][j] for j < n and all lanes l.
    void (*load_rows)(double *work, double *const *lines, std::size_t n);

    /// The reverse of load_rows(). Of lines that coincide, the last counts.
    void (*store_rows)(const double *work, double *const *lines, std::size_t n);

    /// work[j][l] = data[j * stride + l] for l < count, and zero in the other lanes.
    void (*load_columns)(
      double *work, const double *data, std::size_t stride, std::size_t n, unsigned int count);

    /// The reverse of load_columns().
    void (*store_columns)(
      const double *work, double *data, std::size_t stride, std::size_t n, unsigned int count);

    /// Applies butterflies in order, ignoring their imaginary parts.
    void (*real_butterflies)(double *work, const Butterfly *list, std::size_t n);

    /// Applies butterflies in order.
    void (*complex_butterflies)(double *work, const Butterfly *list, std::size_t n);

    void (*fold)(double *work, const Fold &run);

    /// out = A in for n rows, where A(i, j) = panels[(i / panel_rows * n + j) * panel_rows +
    /// i % panel_rows]. `out` and `in` must not overlap.
    void (*dense)(double *out, const double *in, const double *panels, std::size_t n);

    /// Forward substitution or product. `state` has room for block_steps + max_terms values per
    /// column, with the number of columns rounded up to whole lanes. One full block needs none.
    void (*sweep)(const TimeBlocks &matrix, const Columns &columns, double *state);

    /// For time stepping: replaces the block_steps rows of `table`, which hold the previous block,
    /// by what all earlier blocks contribute to `block`. `state` is as for sweep(), and starts as
    /// zeros.
    void (*advance)(const TimeBlock &block,
                    unsigned int max_terms,
                    double *table,
                    std::size_t stride,
                    std::size_t n_columns,
                    double *state);

    /// Rows [begin, end) of a line, for `count` vectors. Each src_k points at row 0,
    /// and each dst_k at row `begin`. It reads the whole groups of lanes that these rows lie in.
    void (*stencil_line)(const StencilLine &line,
                         double *dst,
                         std::size_t dst_stride,
                         const double *src,
                         std::size_t src_stride,
                         std::size_t count,
                         std::size_t begin,
                         std::size_t end);

    /// dst = a x + b y, where y may be null and dst may be x or y.
    void (*combine)(
      double *dst, double a, const double *x, double b, const double *y, std::size_t n);

    /// dst = add + x * y entry by entry, where add may be null and dst may be any of them.
    void (*multiply)(
      double *dst, const double *x, const double *y, const double *add, std::size_t n);

    /// The scalar product.
    double (*dot)(const double *x, const double *y, std::size_t n);

    /// Four scalar products with y, and dst += the sum of a[k] x[k]. Four vectors at once come from
    /// memory half again as fast as one after the other.
    void (*dot_four)(double *products, const double *const *x, const double *y, std::size_t n);
    void (*add_four)(double *dst, const double *a, const double *const *x, std::size_t n);

    /// x += a v, then the scalar product of x and w, which may be x.
    double (*add_and_dot)(double *x, double a, const double *v, const double *w, std::size_t n);

    /// Widens [bounds[0], bounds[1]] to hold all of x.
    void (*widen)(double *bounds, const double *x, std::size_t n);

    /// The largest |x| / (y + a z), where the divisor is positive.
    double (*largest_quotient)(
      const double *x, const double *y, double a, const double *z, std::size_t n);

    /// Whether every x lies in [least, largest], which a NaN does not.
    bool (*all_within)(const double *x, double least, double largest, std::size_t n);

    /// dst = the operation on up to three operands, of which the unused ones must be readable too.
    /// It reads and writes n entries rounded up to whole lanes, and no entry depends on another.
    void (*entrywise)(Operation operation,
                      double *dst,
                      const Operand (&operands)[3],
                      std::size_t n);

    NodeKernels nodes;
  };

  /// The widest kernels that this processor runs, or those that FRACDEAL_SIMD names.
  /// Throws std::invalid_argument if that name is unknown or too wide for the processor.
  const SimdKernels &simd();
} // namespace fracdeal::kernels
