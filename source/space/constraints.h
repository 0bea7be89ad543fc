#pragma once

#include <fracdeal/base/compatibility.h>

#include "base/communicator.h"
#include "space/vector_block.h"

namespace fracdeal::internal
{
  /// All constraints u_c = (W u)_c + z_c of a problem, whichever rank knew them.
  class Constraints
  {
  public:
    /// Each rank of `row_ranks` gives the lines that lie in its `owned` ranges.
    Constraints(const dealii::AffineConstraints<double> &constraints,
                std::size_t n_dofs,
                const Communicator &row_ranks,
                const std::vector<Range> &owned);

    /// `lines` has the constrained unknowns in its rows and z in its values, and `entries` is W.
    Constraints(std::size_t n_dofs,
                std::vector<MatrixEntry> lines,
                std::vector<MatrixEntry> entries);

    std::size_t n_dofs() const { return kinds.size(); }
    std::size_t n_free() const { return n_dofs() - dofs.size(); }
    bool is_constrained(const std::size_t dof) const { return (kinds[dof] & constrained) != 0; }

    /// Whether a row or column of W has entries here.
    bool is_linked(const std::size_t dof) const { return (kinds[dof] & linked) != 0; }

    /// The place of a constrained unknown in `dofs`.
    std::size_t place_of(Index dof) const;

    /// Calls f(master, weight) for the row of W of a constrained unknown.
    template <typename F>
    void for_masters(const Index dof, const F &f) const
    {
      for (auto entry = first_from_row(weights, dof); entry != weights.end() && entry->row == dof;
           ++entry)
        f(entry->column, entry->value);
    }

    /// Calls f(constrained unknown, weight) for a column of W.
    template <typename F>
    void for_dependents(const Index dof, const F &f) const
    {
      for (auto entry = first_from_row(transposed, dof);
           entry != transposed.end() && entry->row == dof; ++entry)
        f(entry->column, entry->value);
    }

    /// dst += factor W src, or the same with W'. The vectors may be the same.
    void add_weighted(double *dst, double factor, const double *src, bool transpose) const;

    /// Moves a load from constrained unknowns to their masters.
    void condense(double *load) const;

    void set_zero(double *values) const;

    /// The z with which u = 1 meets all constraints: 1 on a Dirichlet face, 0 on a periodic one.
    std::vector<double> of_ones() const;

    /// The constrained unknowns, ascending, and z.
    std::vector<Index> dofs;
    std::vector<double> inhomogeneities;

    /// For each of them: whether the user's matrices had lost its couplings, so that its z must be
    /// 0.
    std::vector<bool> eliminated;

  private:
    using Entries = std::vector<MatrixEntry>;
    /// Takes in the lines, once `weights` is set.
    void close(std::size_t n_dofs, Entries lines);

    static constexpr std::uint8_t constrained = 1;
    static constexpr std::uint8_t linked = 2;
    std::vector<std::uint8_t> kinds;
    Entries weights;
    Entries transposed;
  };
} // namespace fracdeal::internal
