#pragma once

// Other methods for the same system, on one rank and with zero boundary values. Each replaces a
// right-hand side by its solution.

#include <fracdeal/solvers/spatial_solver.h>

#include "space/box/box.h"
#include "system/system.h"

namespace fracdeal::rivals
{
  using Coefficient = std::function<double(const std::array<double, 3> &)>;

  /// T as an epsilon-circulant, with sine transforms in space. For constant coefficients.
  /// `grid` is as in BoxRequest.
  void fam_fps(const internal::System &system,
               SpaceTimeVector &u,
               const internal::GridSource &grid = {});

  /// The same with multigrid, for finite differences on 2^k cells per side of a square or cube.
  /// Returns the number of cycles.
  unsigned int fam_mg(const internal::Box &box,
                      const internal::System &system,
                      const Coefficient &a,
                      double tolerance,
                      SpaceTimeVector &u);

  /// Step by step with the sum over all earlier steps, and any of our spatial solvers. Returns CG's
  /// iterations.
  unsigned int full_history(const std::shared_ptr<const internal::System> &system,
                            const SpatialSettings &settings,
                            SpaceTimeVector &u);
} // namespace fracdeal::rivals
