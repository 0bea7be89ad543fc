#pragma once

#include "space/assembled/local_problem.h"

namespace fracdeal::internal
{
  /// The spatial operator of assembled matrices of which each rank keeps its own rows. Epetra
  /// exchanges the ghosts.
  ///
  /// The arguments are those of LocalProblem. `reaction_sums` is as in AssembledOperator::Origin,
  /// and is this rank's share for the unknowns of `first`. Collective.
  std::shared_ptr<const SpatialOperator>
  make_distributed_operator(const Partition &first,
                            const MatrixShare &stiffness,
                            const MatrixShare &mass,
                            ConstraintLines own,
                            std::vector<double> reaction_sums = {});
} // namespace fracdeal::internal
