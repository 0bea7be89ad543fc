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
    /// For a row that this rank owns. It leaves out the zeros.
    AppendRow append_row;

    /// Entries that are to be added to the rows of its ghosts.
    std::vector<MatrixEntry> for_others = {};

    /// As in AssembledOperator::Origin.
    bool keeps_constrained_rows = false;
  };

  struct LocalProblem
  {
    /// `own` has the constraints of the unknowns that this rank owns, by global numbers. The local
    /// unknowns start with those of `first`. It refers to its arguments. Collective.
    LocalProblem(const Partition &first,
                 const MatrixShare &stiffness,
                 const MatrixShare &mass,
                 ConstraintLines own);

    /// The rows that this rank owns or was sent, by local numbers.
    AppendRow k;
    AppendRow m;
    std::optional<Constraints> constraints;
  };
} // namespace fracdeal::internal
