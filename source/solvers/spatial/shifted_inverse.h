#pragma once

#include "solvers/spatial/spatial_costs.h"
#include "solvers/stepping/stage_inverse.h"
#include "space/box/box_model.h"

#include <list>

namespace fracdeal::internal
{
  namespace multigrid
  {
    class Hierarchy;
  }

  /// An inverse of K + shift M, exact or not. It takes the kind of SpatialSolver that SpatialCosts
  /// chooses, and sets it up for each shift that is asked for.
  class ShiftedInverse
  {
  public:
    /// `grid` is as in BoxRequest. The constructor is collective, and where space is divided all
    /// members are.
    ShiftedInverse(std::shared_ptr<const System> system,
                   SpatialSettings settings,
                   std::vector<double> shifts,
                   const GridSource &grid,
                   DistributedSolver own);

    /// Never `automatic`.
    SpatialSolver kind() const { return chosen; }

    /// Null unless the kind is `multigrid`, and it can work on the system's own vectors.
    std::shared_ptr<multigrid::Hierarchy> hierarchy() const
    {
      return chosen == SpatialSolver::multigrid && !system->is_divided() ? shared->hierarchy
                                                                         : nullptr;
    }

    /// The cycles after which a window is better solved in another way.
    unsigned int most_cycles() const;

    /// Has the next best kind take over from a multigrid that was chosen automatically.
    void give_up_multigrid();

    /// The basis that diagonalises K and M, if there is one that rounding leaves good enough, and
    /// space is not divided.
    const ModalBasis *exact_basis() const;

    /// dst = about (K + shift M)^-1 src, and zero at the constrained unknowns.
    void precondition(double shift, double *dst, const double *src);

    /// The same for K + M B, with the stride of a vector.
    void precondition(const StageBlock &stages, VectorBlock dst, ConstVectorBlock src);

    const std::shared_ptr<const System> system;
    const SpatialOperator &space;
    const SpatialSettings settings;

    /// Those with which it solves a few dozen times, roughly and in turn. There are none for a
    /// march, which solves every step.
    const std::vector<double> shifts;

  protected:
    /// What serves the shifts within a factor of 2 of one.
    struct Level
    {
      bool serves(const double other) const { return other <= 2 * shift && shift <= 2 * other; }

      double shift;

      /// Of a factorisation or AMG.
      SparseInverse inverse = {};

      /// These belong to ShiftedSolver, and are set when they are first needed. The second is by
      /// how much the inverse misses a solution of ones, and the third what a solve has shown of
      /// decay_rate().
      SpatialOperator::ShiftedProduct product = {};
      std::optional<double> inverse_error = {};
      std::optional<double> decay_rate = {};
    };

    /// The reference lasts until another level is asked for.
    Level &level_for(double shift);

    /// Whether precondition() solves the system, to rounding.
    bool is_exact(double shift);

    /// What it uses for stages if it can, and else null.
    BandedStages *banded();

    /// Whether the kind was chosen automatically, is not exact, and has not been reconsidered.
    bool is_on_trial() const
    {
      return costs.wanted == SpatialSolver::automatic && chosen != SpatialSolver::factorization;
    }

    /// The iterations of CG or GMRES that it has in that trial.
    unsigned int patience() const;

    /// Ends that trial. If `may_change` is set, the next best kind takes over from multigrid and
    /// has a trial of its own, and from the others a factorisation if it is affordable.
    void reconsider(bool may_change);

    /// If the transforms are chosen, or would be without multigrid.
    std::unique_ptr<const BoxModel> model;

  private:
    /// All that depends on K and M alone, and so can serve another time mesh.
    struct Shared
    {
      /// The kind that the levels were made for.
      SpatialSolver kind = SpatialSolver::automatic;
      std::list<Level> levels;
      bool has_looked_for_band = false;
      std::optional<BandedStages> band;
      std::shared_ptr<multigrid::Hierarchy> hierarchy;
    };

    /// Each of these throws ExcNotSupported if there is no box for it. Collective.
    void set_up_transforms(const GridSource &grid, std::size_t dense_limit);
    void set_up_multigrid(const Box &box);

    /// Tells the costs of the box, and sets up what they choose there. Collective.
    void try_box_solvers(const GridSource &grid);

    /// Among all but multigrid.
    void choose_without_multigrid();

    /// Whether the shifts' factorisations fit, and one costs no more than so many solves by AMG.
    bool can_factorize(double n_solves) const;

    bool is_sparse() const
    {
      return chosen == SpatialSolver::factorization || chosen == SpatialSolver::amg;
    }

    /// precondition() for the transforms, multigrid and SpatialSettings::own_solver.
    void apply_to_whole(double shift, double *dst, const double *src);

    DistributedSolver own;
    SpatialSolver chosen;
    SpatialCosts costs;
    std::shared_ptr<Shared> shared;
    Lazy<bool> has_cheap_factor;

    /// The last shift, and S^2 / (Lambda + shift) for it.
    std::pair<double, Array<double>> inverse_modes;

    /// Lambda and S^2, once there are stages.
    Array<double> eigenvalues;
    Array<double> scale;
  };
} // namespace fracdeal::internal
