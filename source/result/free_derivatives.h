#pragma once

#include "result/boundary_terms.h"

namespace fracdeal::internal::front
{
  /// The same fluxes with less rounding, for very short steps.
  ///
  /// The mass joins a Dirichlet node to its free neighbours, so that a flux takes in their D^alpha
  /// u. That multiplies the rounding of u by 1 / step^alpha. But the equations of the free nodes
  /// hold, and any multiple of them may be taken from a flux. This takes the one that leaves no
  /// derivative of a free node, or none of the highest order if the memory differs from place to
  /// place. Collective where space is divided.
  BoundaryTerms without_free_derivatives(BoundaryTerms terms, const Problem &problem);
} // namespace fracdeal::internal::front
