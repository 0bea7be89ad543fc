#pragma once

#include "app/parameters.h"
#include "base/communicator.h"

namespace fracdeal::app
{
  /// An estimate of the memory that each rank will need, made before the mesh is built. Counts are
  /// doubles, since they may be absurd.
  class Footprint
  {
  public:
    Footprint(const Parameters &parameters, unsigned int n_ranks, bool is_divided);

    /// The least with which a method can run, beyond `base`.
    double least(Method method) const;

    /// Bytes of this rank's part of a space-time vector, for the parameters' steps as they are now.
    double vector() const;

    /// The vectors that GMRES holds beside one for each iteration, once it restarts: see
    /// run_gmres().
    /// A general load is kept too, and the scaled preconditioner needs one to work in.
    double gmres_overhead(const bool is_scaled = false) const
    {
      return 4 + (parameters.has_general_load() ? 1 : 0) + (is_scaled ? 1 : 0);
    }

    double n_cells = 1;
    double n_dofs = 1;

    /// Whether space is divided among the ranks, and the unknowns that each of them keeps.
    bool is_divided;
    double n_own_dofs = 0;

    /// Bytes of mesh, matrices and output.
    double base = 0;

  private:
    const Parameters &parameters;
    unsigned int n_ranks;
  };
} // namespace fracdeal::app
