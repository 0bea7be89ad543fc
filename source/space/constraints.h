#pragma once

#include <fracdeal/base/compatibility.h>

#include "space/partition.h"

namespace fracdeal::internal
{
  /// Constraints u_c = (W u)_c + z_c, as lists in any order.
  struct ConstraintLines
  {
    /// Those of the unknowns in the `owned` ranges. Throws ExcBadInput for any line that is
    /// unsound.
    static ConstraintLines read(const dealii::AffineConstraints<double> &constraints,
                                std::size_t n_dofs,
                                const std::vector<Range> &owned);

    /// The constrained unknowns are the rows, and z the values.
    std::vector<MatrixEntry> lines;
    std::vector<MatrixEntry> weights;
  };

  /// The constraints of a rank's local unknowns, among which are all of their masters.
  class Constraints
  {
  public:
    /// By local numbers. Collective.
    Constraints(PartitionPointer partition, ConstraintLines given);

    /// For unknowns that are all on this rank.
    Constraints(const std::size_t n_dofs, ConstraintLines given)
      : Constraints(std::make_shared<Partition>(n_dofs), std::move(given))
    {
    }

    /// The local unknowns, and the free ones of all ranks.
    std::size_t n_dofs() const { return kinds.size(); }
    std::size_t n_free() const { return n_free_in_all; }

    bool is_constrained(const std::size_t dof) const { return (kinds[dof] & constrained) != 0; }

    /// Whether it is neither constrained nor a ghost, so that this rank has its equation.
    bool is_free(const std::size_t dof) const { return (kinds[dof] & (constrained | ghost)) == 0; }

    /// Whether a row or column of W has entries here.
    bool is_linked(const std::size_t dof) const { return (kinds[dof] & linked) != 0; }

    /// The place of a constrained unknown in `dofs`.
    std::size_t place_of(Index dof) const;

    /// A row of W, which has the masters of a constrained unknown, and a row of W'.
    RowOfEntries masters(const Index dof) const { return {weights, dof}; }
    RowOfEntries dependents(const Index dof) const { return {transposed, dof}; }

    /// Replaces the constrained columns of a row by their masters, from entry `first` on. This is
    /// the product with C of SpatialMatrix. Returns whether there were any.
    bool substitute(MatrixRow &entries, std::size_t first) const;

    /// Appends a row of C' A C. append(row, factor) appends a multiple of a row of A.
    template <typename Append>
    void append_condensed(const std::size_t row, MatrixRow &entries, const Append &append) const
    {
      const std::size_t first = entries.size();
      append(row, 1);
      for (const MatrixEntry &dependent : dependents(static_cast<Index>(row)))
        append(dependent.column, dependent.value);
      substitute(entries, first);
    }

    /// dst += factor W src, or the same with W'. The vectors may be the same. It does not
    /// communicate.
    void add_weighted(double *dst, double factor, const double *src, bool transpose) const;

    /// Completes a solution that has z at the constrained unknowns: the ghosts get their values,
    /// and W u is added. Collective.
    void distribute(double *u) const;

    /// Moves a load from constrained unknowns to their masters, and from ghosts to their owners.
    /// Collective.
    void condense(double *load) const;

    /// At the constrained unknowns and the ghosts.
    void set_zero(double *values) const;

    /// The z with which u = 1 meets all constraints: 1 on a Dirichlet face, 0 on a periodic one.
    std::vector<double> of_ones() const;

    PartitionPointer partition;

    /// The constrained unknowns, ascending, and z.
    std::vector<Index> dofs;
    std::vector<double> inhomogeneities;

    /// For each of them: whether the user's matrices had lost its couplings, so that its z must be
    /// 0.
    std::vector<bool> eliminated;

  private:
    using Entries = std::vector<MatrixEntry>;

    static constexpr std::uint8_t constrained = 1;
    static constexpr std::uint8_t linked = 2;
    static constexpr std::uint8_t ghost = 4;
    std::vector<std::uint8_t> kinds;
    std::size_t n_free_in_all = 0;
    Entries weights;
    Entries transposed;
  };
} // namespace fracdeal::internal
