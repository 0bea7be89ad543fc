#pragma once

#include "app/solver.h"

namespace fracdeal::app
{
  /// Solves on one time mesh after the other, until Time/Accuracy is met or a solve does not
  /// converge. `parameters` are the solver's, and their steps and tolerance follow the mesh.
  /// `model` is the solver's too. It and the recorder go on using the refinement that this returns.
  /// Collective.
  std::unique_ptr<TimeRefinement>
  solve_to_accuracy(Solver &solver, Parameters &parameters, Model &model);
} // namespace fracdeal::app
