#pragma once

// The nonlinear term of any mesh, by quadrature. Its row i is the integral of
//
//   g(x, t, u, grad u) phi_i - the sum over d of (a_d(x, t, u) - r_d(x)) du/dx_d dphi_i/dx_d,
//
// where r is the diffusion coefficient that K was assembled with.

#include "space/nonlinear/cell_rule.h"
#include "space/nonlinear/nonlinear_term.h"
#include "space/nonlinear/state_field.h"

namespace fracdeal::internal
{
  /// One of those integrals.
  struct CellIntegral
  {
    std::shared_ptr<const CellRule> rule;
    StateFieldPointer field;

    /// For a diffusion: its directions, and r at the rule's points. Empty for the source.
    std::vector<unsigned int> directions = {};
    std::vector<double> reference = {};
  };

  /// All rules must have the same cells, of which each of the ranks has its own.
  std::shared_ptr<const NonlinearTerm> cell_terms(std::vector<CellIntegral> integrals,
                                                  const Communicator &ranks);
} // namespace fracdeal::internal
