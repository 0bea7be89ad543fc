#pragma once

// deal.II's Krylov solvers on a ModalProblem.

#include <fracdeal/solvers/modal_problem.h>

#include "solvers/watched_solve.h"

namespace fracdeal::internal
{
  /// SolverGMRES, on DeferredVectors. After k iterations it holds k + 1 vectors, the right-hand
  /// side and the result included, and k + 4 if it restarts. It uses up the right-hand side. If it
  /// throws, the unknown holds the last iterate.
  void run_gmres(const ModalProblem &problem,
                 dealii::SolverControl &control,
                 unsigned int restart,
                 const IterationWatch &watch);

  /// SolverCG, for the normal equations. Returns its estimate of their least eigenvalue, which is
  /// never too low, and infinite if it has none.
  double
  run_cg(const ModalProblem &problem, dealii::SolverControl &control, const IterationWatch &watch);
} // namespace fracdeal::internal
