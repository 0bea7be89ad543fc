#pragma once

/// @file
/// The settings with which deal.II's GMRES suits the two-sided preconditioner.

#include <fracdeal/system/space_time_vector.h>

#include <deal.II/lac/solver_gmres.h>

namespace fracdeal
{
  /// For `SolverGMRES<VectorType>`: the iterations after which it restarts, and the modified
  /// Gram-Schmidt process.
  ///
  /// From deal.II 9.6 on the default is a delayed classical process. It finds the norm of a new
  /// basis vector as a difference of squares, which loses half the digits. With a nearly exact
  /// preconditioner it then misses convergence, and can divide by zero. For any vector but
  /// deal.II's own it also makes four times as many passes over memory.
  template <typename VectorType = SpaceTimeVector>
  typename dealii::SolverGMRES<VectorType>::AdditionalData
  gmres_settings(const unsigned int restart_length = 50)
  {
    typename dealii::SolverGMRES<VectorType>::AdditionalData data;
    set_restart_length(data, restart_length);
#if DEAL_II_VERSION_GTE(9, 6, 0)
    data.orthogonalization_strategy =
      decltype(data.orthogonalization_strategy)::modified_gram_schmidt;
#endif
    return data;
  }
} // namespace fracdeal
