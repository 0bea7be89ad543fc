#pragma once

#include "solvers/all_at_once/residual_bound.h"
#include "solvers/error_budget.h"
#include "solvers/spatial/local_inverse.h"
#include "solvers/spatial/shifted_inverse.h"
#include "solvers/spatial/spatial_gmres.h"
#include "system/problem_data.h"

namespace fracdeal::internal
{
  /// Solves (K + shift M) x = b for vectors that are zero at the constrained unknowns, by CG with
  /// its ShiftedInverse, and decides when a solve is good enough. If K is not symmetric, or for the
  /// stages of a step, GMRES takes the place of CG.
  class ShiftedSolver : public ShiftedInverse
  {
  public:
    /// The arguments are those of ShiftedInverse. So is what is collective.
    ShiftedSolver(std::shared_ptr<const System> system,
                  const SpatialSettings &settings,
                  const std::vector<double> &shifts,
                  const GridSource &grid,
                  const DistributedSolver &own = {});

    double tolerance() const { return settings.tolerance; }
    const ResidualBound &residual_bound() const { return *bound; }

    /// When one step of a march is solved well enough.
    struct Goal
    {
      /// The bound on the norm of the residual.
      double residual;

      /// The step's damping_rate().
      double rate;

      /// Of the solution's earlier steps, and the level that was taken out of them.
      Extent earlier = {};
      double background = 0;
    };

    /// Whether a goal has room for this bound on the error. If the earlier steps do not show that,
    /// it asks for the extent of the current ones.
    bool allows(const Goal &goal, double error, const std::function<Extent()> &current) const;

    /// Improves x until it meets the goal, and a residual like its own in every step would keep the
    /// error within the tolerance. Returns the iterations, or throws NoConvergence. With
    /// `stages`, their block takes the place of the shift, and x and b have them in a row.
    unsigned int solve(double shift,
                       double *x,
                       const double *b,
                       const Goal &goal,
                       const StageBlock *stages = nullptr);

    /// Has solve() take these blocks in the place of its stages, for one window.
    void set_local(const BlockShapes *window)
    {
      local = window;
      local_kind.reset();
    }

    /// Improves x = 0 until the residual has fallen by `reduction`, also with its rows divided by
    /// `row_sizes`.
    void solve_roughly(double shift, double *x, const double *b, double reduction);

    /// An upper bound on (K + shift M)^-1 b, for b >= 0. It is sharp, or else at most `enough`.
    double largest_response(double shift, const double *b, double enough);

    /// A lower bound on the rate at which K damps an error. It may take a solve with this shift.
    double decay_rate(double shift);

    /// All calls of CG or of an exact inverse so far.
    std::uint64_t n_solves = 0;

    /// The diagonal of K + M times T's slowest rate, over its largest entry, or nothing if it
    /// varies little. In a plain norm the rows of a high coefficient would hide all others.
    std::vector<double> row_sizes;

  private:
    /// See ShiftedInverse::Level.
    double inverse_error(double shift);

    /// The product and the preconditioner.
    SpatialGmres::Problem problem_for(double shift, const StageBlock *stages);

    /// Runs CG, and counts `iterations` up. Returns the norm of the residual.
    double iterate(double shift,
                   double *x,
                   const double *b,
                   const ConjugateGradients::Test &is_done,
                   unsigned int &iterations,
                   const StageBlock *stages = nullptr);

    /// From x = 0, by the exact inverse if there is one.
    void solve_from_zero(double shift,
                         double *x,
                         const double *b,
                         const ConjugateGradients::Test &is_done);

    /// These are optional only so that all ranks learn if one cannot make them.
    std::optional<ResidualBound> bound;
    std::optional<ConjugateGradients> cg;
    std::optional<SpatialGmres> gmres;

    /// The blocks of this window, and how their inverse was made once it has been.
    const BlockShapes *local = nullptr;
    std::optional<SpatialSolver> local_kind;
    std::shared_ptr<std::optional<LocalInverse>> local_inverse =
      system->shared_or_new<std::optional<LocalInverse>>();
  };
} // namespace fracdeal::internal
