#pragma once

// For a smooth coefficient a, K is close to G K0 G with the diagonal G = (a / its mean)^(1/2)
// (Concus and Golub, SIAM J. Numer. Anal. 10, 1973). So the transforms precondition G^-1 K G^-1
// well at any contrast. But G^-1 M G^-1 then has the contrast that K had, and at a jump the
// differences of G make things worse. Which form is better is found by trying both in space.

#include "space/box_model.h"
#include "system/system.h"

namespace fracdeal::internal
{
  /// G^-1 for each unknown, from the diagonals of K and K0. It is 1 at the constrained ones.
  std::vector<double> inverse_scaling(const SpatialOperator &space, const ModalBasis &basis);

  /// Whether such a scaling jumps from one node to the next.
  bool has_jump(const std::vector<double> &scaling, const Box &box);

  /// How CG fares on K + s M with the transforms, at the slowest and the fastest rate s of T.
  struct SpatialTrial
  {
    /// `scaling` is G^-1, or empty. It stops early once it has taken `limit` iterations.
    SpatialTrial(const System &system,
                 const ModalBasis &basis,
                 const std::vector<double> &scaling,
                 unsigned int limit);

    bool has_converged = true;

    /// The more of both rates.
    unsigned int iterations = 0;

    /// Of the preconditioned matrices, as far as CG has met them.
    Extent eigenvalues;
  };
} // namespace fracdeal::internal
