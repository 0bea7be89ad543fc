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

    /// `whole_sums` may give the sums of a stiffness's rows more exactly than the entries do.
    /// `constraints` must outlive this object.
    AssembledMatrix(const AppendRow &source,
                    const Constraints &constraints,
                    Kind kind,
                    std::vector<double> whole_sums);

    const CsrMatrix &entries(bool transpose) const;

    /// Where space is divided, a copy of src in which the ghosts have their owners' values. It
    /// lasts until the next product. Collective.
    const double *with_ghosts(const double *src) const;

    void multiply_rows(VectorBlock dst,
                       double keep,
                       double factor,
                       ConstVectorBlock src,
                       Range rows,
                       bool transpose) const override;
    void multiply(VectorBlock dst,
                  double keep,
                  double factor,
                  ConstVectorBlock src,
                  Range rows,
                  bool transpose) const override;
    const double *row_sums() const override;
    std::vector<double> diagonal() const override;
    bool is_symmetric() const override;

  private:
    void append_row(std::size_t row, Row &entries) const override
    {
      matrix.append_row(row, entries);
    }

    /// From the sums of the whole rows if there are any, or else from the entries.
    Array<double> make_row_sums(const std::vector<double> &whole) const;

    /// Appends a free row of C' A.
    void append_summed_row(const AppendRow &source, Index row, Row &entries) const;

    const Constraints &constraints;
    const Kind kind;
    CsrMatrix matrix;
    Lazy<CsrMatrix> transposed;
    Lazy<Array<double>> sums;
    mutable std::vector<double> ghosted;
  };
} // namespace fracdeal::internal
