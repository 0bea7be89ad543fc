#pragma once

// Brings together what a rank needs to work the constraints into its own rows of K and M.
//
// The row of a free unknown in C' A takes in the rows of the hanging nodes that depend on it, and
// those may belong to other ranks. Its columns may be constrained ghosts, whose masters take their
// place in C' A C. So such rows and constraints are sent, and all that they name becomes a ghost.

#include "space/constraints.h"
#include "space/spatial_operator.h"

#include <optional>

namespace fracdeal::internal
{
  /// A rank's share of a matrix. All numbers are global.
  struct MatrixShare
  {
    /// For a row that this rank owns. A column must not repeat.
    SpatialOperator::AppendRow append_row;

    /// Entries that are to be added to the rows of its ghosts.
    std::vector<MatrixEntry> for_others = {};
  };

  class LocalProblem
  {
  public:
    /// The rows of a matrix that this rank owns or was sent.
    class Rows
    {
    public:
      /// As in CsrMatrix, by global numbers or by local ones.
      template <typename F>
      void for_global_row(const Index row, const F &f) const
      {
        thread_local SpatialMatrix::Row entries;
        read(row, entries);
        for (const auto &[column, value] : entries)
          f(column, value);
      }

      template <typename F>
      void for_row(const std::size_t row, const F &f) const
      {
        for_global_row(partition->global(row), [&](const Index column, const double value)
                       { f(partition->local(column), value); });
      }

    private:
      friend class LocalProblem;
      void read(Index row, SpatialMatrix::Row &entries) const;

      PartitionPointer partition;
      SpatialOperator::AppendRow append_own;

      /// Sorted.
      std::vector<MatrixEntry> received;
    };

    /// `own` has the constraints of the unknowns that this rank owns, by global numbers. The local
    /// unknowns start with those of `first`. Collective.
    LocalProblem(const Partition &first,
                 const MatrixShare &stiffness,
                 const MatrixShare &mass,
                 ConstraintLines own);

    Rows k;
    Rows m;
    std::optional<Constraints> constraints;

  private:
    void send_dependent_rows(Rows &rows, const ConstraintLines &own) const;
    std::vector<Index> unknowns_elsewhere() const;

    PartitionPointer partition;
  };
} // namespace fracdeal::internal
