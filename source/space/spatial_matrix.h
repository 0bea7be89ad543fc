#pragma once

#include "base/communicator.h"
#include "space/vector_block.h"

namespace fracdeal::internal
{
  /// The stiffness or the mass, however it is stored, with the constraints worked in.
  ///
  /// A vector that meets the constraints is u = C u_free + z, where z is zero at the free unknowns.
  /// The equations of the free unknowns are then C' A u = (C' A C) u_free + (C' A) z. This class is
  /// the matrix C' A C, whose constrained rows and columns are empty, and `coupling` is C' A. The
  /// rows of ghosts are empty too.
  class SpatialMatrix
  {
  public:
    SpatialMatrix(const SpatialMatrix &) = delete;
    SpatialMatrix &operator=(const SpatialMatrix &) = delete;
    virtual ~SpatialMatrix() = default;

    std::size_t n_rows() const { return size; }

    /// dst[k][i - rows.begin] = keep dst[k][i - rows.begin] + factor (A src[k])[i] for i in `rows`,
    /// or the same with A', on the calling thread. With keep = 0, dst is not read. It does not
    /// communicate, so the ghosts of src must have their values.
    ///
    /// The stiffness takes (A x)_i as s_i x_i + sum_j A_ij (x_j - x_i), with the row sums s. Its
    /// entries are large and cancel, which costs the plain sum as many digits as the matrix is
    /// ill-conditioned. This form loses nothing where x is nearly constant.
    virtual void multiply_rows(VectorBlock dst,
                               double keep,
                               double factor,
                               ConstVectorBlock src,
                               Range rows,
                               bool transpose) const = 0;

    /// As multiply_rows(), on all threads. Where space is divided it is collective, takes all rows
    /// at once, and does not read the ghosts of src.
    virtual void multiply(VectorBlock dst,
                          double keep,
                          double factor,
                          ConstVectorBlock src,
                          Range rows,
                          bool transpose = false) const;

    /// The same for all rows and one vector.
    void multiply(double *dst, const double keep, const double factor, const double *src) const
    {
      multiply({dst, 0, 1}, keep, factor, {src, 0, 1}, {0, n_rows()});
    }

    /// The product with a vector of ones.
    ///
    /// Diffusion leaves a constant alone, so a row of the stiffness sums to its reaction and Robin
    /// terms, less its coupling. These sums and the entries off the diagonal define the system that
    /// the solvers converge to.
    virtual const double *row_sums() const = 0;

    virtual std::vector<double> diagonal() const = 0;

    /// The sums of the magnitudes in each row.
    std::vector<double> absolute_row_sums() const;

    /// To rounding. Collective.
    virtual bool is_symmetric() const = 0;

    /// As AppendRow.
    using Row = MatrixRow;
    virtual void append_row(std::size_t row, Row &entries) const = 0;

    /// dst += factor coupling z, where z has one entry for each constrained unknown.
    void add_coupling(double *dst, double factor, const double *z) const;

    /// Sorted by rows. Columns count the constrained unknowns only, and entries may repeat.
    std::vector<MatrixEntry> coupling;

  protected:
    explicit SpatialMatrix(const std::size_t size)
      : size(size)
    {
    }

  private:
    std::size_t size;
  };
} // namespace fracdeal::internal
