#pragma once

#include "app/domain.h"
#include "space/nonlinear/nonlinear_term.h"

namespace fracdeal::app
{
  /// For parameters that are nonlinear, on a domain with these unknowns.
  std::shared_ptr<const internal::NonlinearTerm>
  make_nonlinear_term(const Parameters &parameters,
                      const Domain &domain,
                      const internal::PartitionPointer &partition);
} // namespace fracdeal::app
