#pragma once

// An assembled matrix with the constraints worked in, however the user's assembly treated them.

#include "base/lazy.h"
#include "base/require.h"
#include "space/constraints.h"
#include "space/csr_matrix.h"
#include "space/spatial_matrix.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  /// Whether a constrained row has lost its couplings.
  /// Elimination writes +0. Assembler writes -0 where the diffusion vanishes, which tells the two
  /// apart.
  template <typename Source>
  bool has_only_diagonal(const Source &source, const Index row)
  {
    bool diagonal = false;
    bool others = false;
    source.for_row(row, [&](const Index j, const double value)
                   { (j == row ? diagonal : others) |= value != 0 || std::signbit(value); });
    return diagonal && !others;
  }

  class AssembledMatrix : public SpatialMatrix
  {
  public:
    enum class Kind
    {
      stiffness,
      mass
    };

    /// A `Source` has for_row() like CsrMatrix. `whole_sums` may give the sums of its rows more
    /// exactly than the entries do. `constraints` must outlive this object.
    template <typename Source>
    AssembledMatrix(const Source &source,
                    const Constraints &constraints,
                    const Kind kind,
                    std::vector<double> whole_sums)
      : SpatialMatrix(constraints.n_dofs())
      , constraints(constraints)
      , kind(kind)
    {
      reduce(source);
      if (whole_sums.empty())
        return;
      AssertDimension(whole_sums.size(), n_rows());
      constraints.condense(whole_sums.data());
      sums.get([&] { return make_row_sums(whole_sums.data()); });
    }

    /// It has no entry that is zero.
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

    /// Calls f(column, value) for a row of C' A.
    template <typename Source, typename F>
    void for_summed_row(const Source &source, const Index row, const F &f) const
    {
      source.for_row(row, f);
      if (constraints.is_linked(row))
        constraints.for_dependents(row,
                                   [&](const Index dependent, const double weight)
                                   {
                                     if (!constraints.eliminated[constraints.place_of(dependent)] ||
                                         !has_only_diagonal(source, dependent))
                                       source.for_row(dependent,
                                                      [&](const Index j, const double value)
                                                      { f(j, weight * value); });
                                   });
    }

    /// A row of C' A C that constraints with masters touch.
    template <typename Source>
    std::vector<MatrixEntry> linked_row(const Source &source, const Index row) const
    {
      std::vector<MatrixEntry> entries;
      const auto add = [&](const Index column, const double value)
      {
        const auto known =
          std::find_if(entries.begin(), entries.end(),
                       [&](const MatrixEntry &entry) { return entry.column == column; });
        if (known == entries.end())
          entries.push_back({row, column, value});
        else
          known->value += value;
      };
      for_summed_row(source, row,
                     [&](const Index j, const double value)
                     {
                       if (constraints.is_constrained(j))
                         constraints.for_masters(j, [&](const Index master, const double weight)
                                                 { add(master, weight * value); });
                       else
                         add(j, value);
                     });
      return entries;
    }

    /// What a free row is like, in bits.
    static constexpr std::uint8_t coupled = 1;
    static constexpr std::uint8_t linked = 2;
    static constexpr std::uint8_t inspected = 4;

    template <typename Source>
    std::uint8_t inspect_row(const Source &source, const Index row) const
    {
      const bool definite = kind == Kind::mass;
      const char *name = definite ? "mass" : "stiffness";
      std::uint8_t bits = constraints.is_linked(row) ? linked | coupled : 0;
      double diagonal = 0;
      double sum = 0;
      source.for_row(row,
                     [&](const Index j, const double value)
                     {
                       diagonal += j == row ? value : 0;
                       sum += value;
                       if (constraints.is_constrained(j) && value != 0)
                         bits |= constraints.is_linked(j) ? linked | coupled : coupled;
                     });
      FRACDEAL_REQUIRE(std::isfinite(sum), ExcBadInput, "Row ", constraints.partition->global(row),
                       " of the ", name, " matrix holds the value ", sum, ".");
      FRACDEAL_REQUIRE(
        diagonal > 0 || (diagonal == 0 && !definite), ExcBadInput, "The ", name,
        " matrix has the diagonal entry ", diagonal, " in row ", constraints.partition->global(row),
        ", where no constraint holds. Is it assembled, and its coefficient positive?");
      return bits;
    }

    template <typename Source>
    void reduce(const Source &source)
    {
      std::vector<std::uint8_t> row_bits(n_rows());
      matrix =
        CsrMatrix(n_rows(),
                  [&](const std::size_t row, const auto &emit)
                  {
                    if (row_bits[row] == 0 && constraints.is_free(row))
                      row_bits[row] = inspected | inspect_row(source, static_cast<Index>(row));
                    if ((row_bits[row] & linked) != 0)
                    {
                      for (const MatrixEntry &entry : linked_row(source, static_cast<Index>(row)))
                        if (entry.value != 0)
                          emit(entry.column, entry.value);
                    }
                    else if (constraints.is_free(row))
                      source.for_row(row,
                                     [&](const Index j, const double value)
                                     {
                                       if (value != 0 && (row_bits[row] == inspected ||
                                                          !constraints.is_constrained(j)))
                                         emit(j, value);
                                     });
                  });

      for (Index row = 0; row < row_bits.size(); ++row)
        if ((row_bits[row] & coupled) != 0)
          for_summed_row(
            source, row,
            [&](const Index j, const double value)
            {
              if (value != 0 && constraints.is_constrained(j))
                coupling.push_back({row, static_cast<Index>(constraints.place_of(j)), value});
            });
    }

    CsrMatrix matrix;
    Lazy<CsrMatrix> transposed;
    Lazy<Array<double>> sums;
  };
} // namespace fracdeal::internal
