#pragma once

/// @file
/// Any problem, by the method that suits it.

#include <fracdeal/base/progress.h>
#include <fracdeal/solvers/method.h>
#include <fracdeal/solvers/spatial_solver.h>
#include <fracdeal/system/right_hand_side.h>

namespace fracdeal
{
  /// Solves with Method::automatic, as the program does. The choice depends on the data, so all
  /// set-up is part of solve().
  template <int dim>
  class SolverAutomatic
  {
  public:
    /// Settings for the constructor.
    struct AdditionalData
    {
      /// As in SpatialSettings.
      double tolerance = 1e-7;

      /// For stepping and the low-rank solver. It cannot be SpatialSolver::own.
      SpatialSolver spatial_solver = SpatialSolver::automatic;

      /// Is told how a solve goes, if it is given.
      Progress *progress = nullptr;
    };

    /// What has solved.
    struct Report
    {
      /// Never Method::automatic.
      Method method;

      /// Why, in words that can follow "since".
      std::string reason;
    };

    /// Gets each step's solution in order, whole and with its constraints applied. If stepping
    /// fails part of the way, another method starts again at step 0. It may throw to stop.
    using Callback = std::function<void(unsigned int step, const dealii::Vector<double> &values)>;

    /// `dof_handler` must outlive this object.
    explicit SolverAutomatic(const dealii::DoFHandler<dim, dim> &dof_handler,
                             const AdditionalData &data = AdditionalData())
      : dof_handler(&dof_handler)
      , settings(data)
    {
    }

    /// Solves for the data, with the system that it belongs to. Collective.
    Report solve(const RightHandSideBase &data, const Callback &callback) const;

  private:
    const dealii::DoFHandler<dim, dim> *dof_handler;
    AdditionalData settings;
  };
} // namespace fracdeal
