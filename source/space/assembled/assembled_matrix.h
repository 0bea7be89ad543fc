#pragma once

// An assembled matrix with the constraints worked in, however the user's assembly treated them.
// Its source gives the rows as they were assembled, without their zeros.

#include "base/lazy.h"
#include "base/require.h"
#include "space/constraints.h"
#include "space/csr_matrix.h"
#include "space/spatial_matrix.h"

namespace fracdeal::internal
{
  /// Whether a constrained row looks as if it had lost its couplings.
  bool has_only_diagonal(const AppendRow &source, Index row);

  /// Takes all such rows for eliminated. A lumped mass does not show that, so the stiffness
  /// decides.
  Constraints with_eliminated_rows(Constraints constraints, const AppendRow &stiffness);

  class AssembledMatrix : public SpatialMatrix
  {
  public:
    enum class Kind
    {
      stiffness,
      mass
    };

    /// `whole_sums` may give the sums of the source's rows more exactly than the entries do.
    /// `constraints` must outlive this object.
    AssembledMatrix(const AppendRow &source,
                    const Constraints &constraints,
                    Kind kind,
                    std::vector<double> whole_sums);

    const CsrMatrix &entries(bool transpose) const;

    void multiply_rows(VectorBlock dst,
                       double keep,
                       double factor,
                       ConstVectorBlock src,
                       Range rows,
                       bool transpose) const override;
    void prepare_product(bool transpose) const override;
    const double *row_sums() const override;
    std::vector<double> diagonal() const override;
    bool is_symmetric() const override;

  protected:
    const Constraints &constraints;
    const Kind kind;

  private:
    void append_row(std::size_t row, Row &entries) const override;

    /// From the sums of the whole rows, or else from the entries.
    Array<double> make_row_sums(const double *whole) const;

    /// Appends a free row of C' A.
    void append_summed_row(const AppendRow &source, Index row, Row &entries) const;

    CsrMatrix matrix;
    Lazy<CsrMatrix> transposed;
    Lazy<Array<double>> sums;
  };
} // namespace fracdeal::internal
