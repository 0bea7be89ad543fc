#pragma once

#include "base/lazy.h"
#include "kernels/simd_kernels.h"
#include "space/spatial_matrix.h"
#include "space/stencil/stencil_layout.h"
#include "space/stencil/tensor_rule.h"

#include <optional>

namespace fracdeal::internal
{
  /// One integral of a bilinear form: that of c u v, or of c du/dx_d dv/dx_d.
  struct StencilTerm
  {
    TensorRule rule;

    /// The coefficient c at the rule's points, and the axes along which it may vary there.
    FieldReader coefficient;
    std::array<bool, 3> varies;

    /// The direction d, if the term has derivatives.
    std::optional<std::size_t> derivative;
  };

  /// A symmetric matrix on a box, stored by diagonals and line by line. It holds the sums of its
  /// rows in place of the main diagonal, and so always multiplies differences.
  ///
  /// If no coefficient varies along y, all inner lines along y are equal and are stored once, and
  /// likewise for z. So the mass matrix, or the stiffness of constant coefficients, has nine lines.
  class StencilMatrix : public SpatialMatrix
  {
  public:
    /// The sum of the terms, on the first `n_diagonals` of the layout, which must outlive it.
    /// Terms without derivatives must come first. Throws ExcBadInput if an entry overflows.
    StencilMatrix(const StencilLayout &layout,
                  std::size_t n_diagonals,
                  const std::vector<StencilTerm> &terms);

    void multiply_rows(const VectorBlock dst,
                       const double keep,
                       const double factor,
                       const ConstVectorBlock src,
                       const Range rows,
                       bool /*transpose*/) const override
    {
      multiply_sum(dst, keep, factor, src, rows, 0, nullptr);
    }

    /// The same with this matrix plus `weight` times another one, which has no more diagonals.
    void multiply_sum(VectorBlock dst,
                      double keep,
                      double factor,
                      ConstVectorBlock src,
                      Range rows,
                      double weight,
                      const StencilMatrix *other) const;

    const double *row_sums() const override;
    std::vector<double> diagonal() const override;
    bool is_symmetric() const override { return true; }

  private:
    void append_row(std::size_t row, Row &entries) const override;

    /// Which of the stored lines a line is, and where that starts.
    std::size_t stored_as(std::size_t line) const;
    const double *values_of(const std::size_t line) const
    {
      return values.data() + stored_as(line) * line_size;
    }

    /// Of a line that starts at `line_values`.
    double entry(const double *line_values, const std::size_t i, const std::size_t diagonal) const
    {
      return line_values[(i / kernels::lanes * n_diagonals + diagonal) * kernels::lanes +
                         i % kernels::lanes];
    }

    /// Row i of a line times x, without vector instructions.
    double row_times(std::size_t line, std::size_t i, const double *x) const;

    /// The rows of a line that the kernel can take.
    Range rows_for_kernel(std::size_t line) const;

    /// Sets each row of dst to f(the values of its line, i), and zero at the constrained unknowns.
    template <typename F>
    void tabulate(double *dst, const F &f) const;

    const StencilLayout &layout;
    const Box &box;
    std::size_t n_diagonals;

    /// How many lines are stored along y and z, at the indices 1 and 2: all, or one of each kind.
    std::array<std::size_t, 3> n_stored = {};

    /// Each line is laid out as kernels::StencilLine says.
    std::size_t line_size;
    Array<double> values;
    Lazy<Array<double>> sums;
  };
} // namespace fracdeal::internal
