#pragma once

#include "solvers/window_solver.h"
#include "space/modal_basis.h"

namespace fracdeal::internal
{
  /// Solves windows exactly, if the coefficients are constant on a box. Its coordinates are the
  /// modes, in which K is the diagonal Lambda and M the identity. So each mode has a small
  /// system of its own, (lambda + T) w = g - p.
  class ModalWindows : public WindowSolver
  {
  public:
    explicit ModalWindows(const ModalBasis &basis);

    std::size_t window_size() const override { return kernels::block_steps; }
    std::size_t n_coordinates() const override { return basis.n_modes(); }
    unsigned int solve(const Window &window) override;

  private:
    /// Solves for some modes.
    void substitute(const Window &window, Range modes);

    const ModalBasis &basis;
    Array<double> eigenvalues;

    /// S^2 of ModalBasis, which normalises both transforms at once.
    Array<double> scale;

    /// 1 / (lambda + last_diagonal). On a uniform mesh it serves all steps.
    Array<double> inverse;
    double last_diagonal = 0;
  };
} // namespace fracdeal::internal
