#pragma once

#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_control.h>

#include <functional>

namespace fracdeal::internal
{
  /// Gets the count and the norm of the residual, at the start and after each iteration.
  using IterationWatch = std::function<void(unsigned int iteration, double norm)>;

  /// Runs one of deal.II's Krylov solvers without a preconditioner.
  template <typename Solver, typename Matrix, typename Vector>
  void solve_watched(
    Solver &solver, const Matrix &matrix, Vector &x, const Vector &b, const IterationWatch &watch)
  {
    solver.connect(
      [&](const unsigned int iteration, const double norm, const Vector &)
      {
        watch(iteration, norm);
        return dealii::SolverControl::success; // That leaves the decision to the control.
      });
    solver.solve(matrix, x, b, dealii::PreconditionIdentity());
  }
} // namespace fracdeal::internal
