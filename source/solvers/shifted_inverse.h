#pragma once

#include <fracdeal/solvers/spatial_solver.h>

#include "solvers/sparse_inverse.h"
#include "solvers/spatial_costs.h"
#include "solvers/stage_inverse.h"
#include "space/box_model.h"
#include "system/system.h"

#include <list>

namespace fracdeal::internal
{
  namespace multigrid
  {
    class Hierarchy;
  }

  /// What a spatial solver is set up for.
  struct Workload
  {
    /// The shifts that are in use at once.
    std::size_t n_shifts;

    /// Whether it solves every step. If not, it solves a few dozen times and roughly.
    bool is_march;
  };

  /// An inverse of K + shift M, exact or not. It chooses among the kinds of SpatialSolver, sets the
  /// inverse up for each shift that is asked for, and keeps the last few.
  class ShiftedInverse
  {
  public:
    /// What serves the shifts within a factor of 2 of one.
    struct Level
    {
      double shift;

      /// Of a factorisation or AMG.
      SparseInverse inverse = {};

      /// These belong to whoever solves with it, and are set when they are first needed. The second
      /// is by how much the inverse misses a solution of ones, and the third what a solve has shown
      /// of ShiftedSolver::decay_rate().
      SpatialOperator::ShiftedProduct product = {};
      std::optional<double> inverse_error = {};
      std::optional<double> decay_rate = {};
    };

    /// `grid` is as in BoxRequest. The constructor is collective, and where space is divided all
    /// members are.
    ShiftedInverse(const System &system,
                   const SpatialSettings &settings,
                   const Workload &workload,
                   const GridSource &grid,
                   DistributedSolver own);

    /// Never `automatic`.
    SpatialSolver kind() const { return chosen; }

    /// The box, if the kind is `transforms`.
    const BoxModel *box() const
    {
      return chosen == SpatialSolver::transforms ? model.get() : nullptr;
    }

    /// Null unless the kind is `multigrid`, and it can work on the system's own vectors.
    std::shared_ptr<multigrid::Hierarchy> hierarchy() const
    {
      return chosen == SpatialSolver::multigrid && !system.is_divided() ? shared->hierarchy
                                                                        : nullptr;
    }

    /// The cycles after which a window is better solved in another way.
    unsigned int most_cycles() const;

    /// The basis that diagonalises K and M, if there is one that rounding leaves good enough, and
    /// space is not divided.
    const ModalBasis *exact_basis() const;

    /// Whether apply() solves the system, to rounding.
    bool is_exact(double shift);

    /// The reference lasts until another level is asked for.
    Level &level_for(double shift);

    /// dst = about (K + shift M)^-1 src, and zero at the constrained unknowns.
    void apply(double shift, double *dst, const double *src);

    /// The same for K + M B, with the stride of a vector.
    void apply(const StageBlock &stages, VectorBlock dst, ConstVectorBlock src);

    /// What that uses if it can, and else null.
    BandedStages *banded();

    /// Whether the kind was chosen automatically, is not exact, and has not been reconsidered.
    bool is_on_trial() const;

    /// The iterations of CG or GMRES that it has in that trial.
    unsigned int patience();

    /// Ends that trial. If `may_change` is set, the next best kind takes over from multigrid and
    /// has a trial of its own, and from the others a factorisation if it is affordable.
    void reconsider(bool may_change);

  private:
    /// All that depends on K and M alone, and so can serve another time mesh.
    struct Shared
    {
      /// The kind that the levels were made for.
      SpatialSolver kind = SpatialSolver::automatic;
      std::list<Level> levels;
      std::optional<Cholesky> cholesky;
      bool has_looked_for_band = false;
      std::optional<BandedStages> band;
      std::shared_ptr<multigrid::Hierarchy> hierarchy;
    };

    /// Each of these throws ExcNotSupported if there is no box for it. Collective.
    void set_up_transforms(const GridSource &grid, std::size_t dense_limit);
    void set_up_multigrid(const Box &box);

    /// Sets up those of the two that pay. Collective.
    void try_box_solvers(const GridSource &grid);

    /// Among all but multigrid.
    void choose_automatically();

    const Cholesky &cholesky();

    /// K + shift M with all rows.
    CsrMatrix whole_matrix(double shift) const;

    /// apply() for the transforms, multigrid and SpatialSettings::own_solver.
    void apply_to_whole(double shift, double *dst, const double *src);
    void apply_distributed(double shift, double *dst, const double *src) const;

    /// Whether a factorisation fits, and costs no more than so many solves by AMG.
    bool can_factorize(double n_solves);

    const System &system;
    SpatialSettings settings;
    DistributedSolver own;
    Workload workload;
    SpatialSolver chosen;
    std::shared_ptr<Shared> shared;

    /// If the transforms are chosen, or would be without multigrid.
    std::unique_ptr<const BoxModel> model;

    /// If there is a box.
    std::optional<SpatialCosts> costs;

    /// The last shift, and S^2 / (Lambda + shift) for it.
    std::pair<double, Array<double>> inverse_modes;

    /// Lambda and S^2, once there are stages.
    Array<double> eigenvalues;
    Array<double> scale;
  };
} // namespace fracdeal::internal
