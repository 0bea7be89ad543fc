#pragma once

// For a smooth coefficient a, K is close to G K0 G with the diagonal G = (a / its mean)^(1/2)
// (Concus and Golub, SIAM J. Numer. Anal. 10, 1973). So the transforms precondition G^-1 K G^-1
// well at any contrast. But G^-1 M G^-1 then has the contrast that K had, and at a jump the
// differences of G make things worse. Which form is better is found by trying both in space.

#include "space/box/box_model.h"
#include "system/system.h"

namespace fracdeal::internal
{
  /// G^-1, and the multiple of K0 that G^-1 K G^-1 is close to. As it stands it is the plain form.
  struct DiagonalScaling
  {
    /// From the diagonals of K and K0. The geometric mean of G is 1, so that the mass is right on
    /// average.
    static DiagonalScaling of(const SpatialOperator &space, const ModalBasis &basis);

    /// Whether G jumps from one node to the next.
    bool has_jump(const Box &box) const;

    /// Null for the plain form.
    const double *weights() const { return inverse.empty() ? nullptr : inverse.data(); }

    /// For each unknown, and 1 at the constrained ones.
    std::vector<double> inverse;
    double stiffness = 1;
  };

  /// How CG fares on K + s M with the transforms, at the slowest and the fastest rate s of T.
  struct SpatialTrial
  {
    /// It stops early once it has taken `limit` iterations.
    SpatialTrial(const System &system,
                 const ModalBasis &basis,
                 const DiagonalScaling &scaling,
                 unsigned int limit);

    /// Whether this one, which is scaled, promises a quicker GMRES than the plain form. It tries
    /// that.
    bool beats_plain(const System &system, const ModalBasis &basis) const;

    bool has_converged = true;

    /// The more of both rates.
    unsigned int iterations = 0;

    /// Of the preconditioned matrices, as far as CG has met them.
    Extent eigenvalues = {1, 1};
  };
} // namespace fracdeal::internal
