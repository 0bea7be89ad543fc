#pragma once

/// @file
/// All steps at once on any mesh and at any contrast, as a short sum of products.

#include <fracdeal/solvers/low_rank_solution.h>
#include <fracdeal/solvers/spatial_solver.h>
#include <fracdeal/system/right_hand_side.h>

namespace fracdeal
{
  /// Solves the system of an AllAtOnceOperator with a few dozen spatial solves, however many steps
  /// there are, by projecting it on a growing spatial basis. Nothing of the size of a
  /// SpaceTimeVector is stored.
  ///
  /// It takes any mesh, element, constraints and scheme, if M is symmetric. With distributed
  /// matrices each rank works on its own rows. With whole ones every rank does all the work.
  template <int dim>
  class SolverLowRank
  {
  public:
    /// Settings for initialize().
    struct AdditionalData : SpatialSettings
    {
      /// The most vectors that the basis may have, and each part of the data once compressed.
      unsigned int max_rank = 200;

      /// Called with the size of the basis and the relative residual, each time the basis grows.
      std::function<void(unsigned int rank, double residual)> progress = {};

      /// Is used if it is given.
      DistributedSolver distributed_solver = {};
    };

    /// What a solve took.
    struct Report
    {
      /// Solves with K + shift M.
      unsigned int spatial_solves = 0;

      /// As AllAtOnceOperator::relative_residual(), plus all that compressing the data left out.
      double relative_residual = 0;
    };

    /// A solver that needs initialize().
    SolverLowRank();
    ~SolverLowRank();

    /// Sets up for any number of solves. `system` must outlive its use here. Collective.
    void initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                    const AllAtOnceOperator &system,
                    const AdditionalData &data = AdditionalData());

    /// Frees the memory.
    void clear();

    /// Solves for the data, which must belong to the same system. Products g(x) h(t) are used as
    /// they are, and other data is evaluated at every step and compressed. Throws ExcRankLimit,
    /// and leaves `solution` as it was, if the tolerance is out of reach. Collective.
    Report solve(LowRankSolution &solution, const RightHandSideBase &data);

    /// The same without gathering the factors, for distributed matrices.
    Report solve_distributed(DistributedLowRankSolution &solution, const RightHandSideBase &data);

    /// The solver in space that is in use.
    SpatialSolver spatial_solver() const;

  private:
    std::unique_ptr<internal::LowRank> solver;
  };
} // namespace fracdeal
