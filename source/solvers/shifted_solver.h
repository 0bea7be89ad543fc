#pragma once

#include <fracdeal/solvers/spatial_solver.h>

#include "solvers/conjugate_gradients.h"
#include "solvers/error_budget.h"
#include "solvers/residual_bound.h"
#include "space/modal_basis.h"
#include "system/problem_data.h"

namespace fracdeal::internal
{
  /// Solves (K + shift M) x = b for vectors that are zero at the constrained unknowns.
  /// shifted_solver.cc chooses and sets up the inverse, and shifted_iteration.cc solves with it.
  class ShiftedSolver
  {
  public:
    /// It keeps what it has set up for the last `n_kept` shifts. Only this function is collective.
    template <int dim>
    static std::unique_ptr<ShiftedSolver> create(const dealii::DoFHandler<dim, dim> &dof_handler,
                                                 const std::shared_ptr<const System> &system,
                                                 const SpatialSettings &settings,
                                                 const std::size_t n_kept)
    {
      return create([&] { return find_grid(dof_handler, system->communicator); }, system, settings,
                    n_kept);
    }

    static std::unique_ptr<ShiftedSolver> create(const std::function<Grid()> &grid,
                                                 const std::shared_ptr<const System> &system,
                                                 const SpatialSettings &settings,
                                                 std::size_t n_kept);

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

    /// Improves x until it meets the goal, and a residual like its own in every step would keep the
    /// error within the tolerance. Returns the iterations, or throws NoConvergence.
    unsigned int solve(double shift, double *x, const double *b, const Goal &goal);

    /// Improves x = 0 until the residual has fallen by `reduction`, also with its rows divided by
    /// `row_sizes`.
    void solve_roughly(double shift, double *x, const double *b, double reduction);

    /// An upper bound on (K + shift M)^-1 b, for b >= 0. It is sharp, or else at most `enough`.
    double largest_response(double shift, const double *b, double enough);

    /// A lower bound on the rate at which K damps an error. It may take a solve with this shift.
    double decay_rate(double shift);

    /// All calls of CG or of an exact inverse so far.
    std::uint64_t n_solves = 0;

    /// Throws on all ranks unless the system is current and the data belongs to it.
    void require_fit(const ProblemData &data) const;

    /// The basis that diagonalises K and M, if there is one that rounding leaves good enough.
    const ModalBasis *exact_basis() const;

    const std::shared_ptr<const System> system;
    SpatialSolver kind;

    /// The diagonal of K + M times T's slowest rate, over its largest entry, or nothing if it
    /// varies little. In a plain norm the rows of a high coefficient would hide all others.
    std::vector<double> row_sizes;

  private:
    /// What serves the shifts near one.
    struct Level
    {
      double shift;
      CsrMatrix matrix;
      std::vector<double> row_sums;
      SparseInverse inverse;

      /// By how much `inverse` misses a solution of ones, once that is measured.
      std::optional<double> inverse_error = {};

      /// What a solve with this shift has shown of decay_rate().
      std::optional<double> decay_rate = {};
    };

    /// All that depends on K and M alone.
    struct Inverses
    {
      /// The solver that the levels were made for.
      SpatialSolver kind = SpatialSolver::automatic;
      std::list<Level> levels;
      std::optional<Cholesky> cholesky;
      std::size_t n_entries = 0;
    };

    ShiftedSolver(std::shared_ptr<const System> system,
                  SpatialSettings settings,
                  std::size_t n_kept);

    void try_transforms(const std::function<Grid()> &grid);
    void choose_sparse_solver();

    /// Whether a factorisation fits, and costs no more than so many solves by AMG.
    bool can_factorize(double n_solves);

    Level &level_for(double shift);
    void precondition(const Level &level, double shift, double *dst, const double *src);
    bool is_exact(double shift);
    double inverse_error(double shift);

    /// Runs CG, and counts `iterations` up.
    void iterate(double shift,
                 double *x,
                 const double *b,
                 const ConjugateGradients::Test &is_done,
                 unsigned int &iterations);

    /// From x = 0, by the exact inverse if there is one.
    void solve_from_zero(double shift,
                         double *x,
                         const double *b,
                         const ConjugateGradients::Test &is_done);

    SpatialSettings settings;
    std::size_t n_kept;
    std::shared_ptr<Inverses> inverses;
    std::unique_ptr<ModalBasis> basis;

    /// S^2 / (Lambda + shift) for the last shift.
    std::pair<double, Array<double>> inverse_modes;

    ResidualBound bound;
    ConjugateGradients cg;
  };
} // namespace fracdeal::internal
