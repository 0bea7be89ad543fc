#pragma once

#include <fracdeal/solvers/spatial_solver.h>

#include "solvers/sparse_inverse.h"
#include "space/modal_basis.h"
#include "system/problem_data.h"

namespace fracdeal::internal
{
  /// Solves (K + shift M) x = b for vectors that are zero at the constrained unknowns.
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

    /// Improves x until the residual is at most `tolerance`, and has fallen as far with its rows
    /// divided by `row_sizes`. Returns the iterations.
    unsigned int solve(double shift, double *x, const double *b, double tolerance);

    /// Throws on all ranks unless the system is current and the data belongs to it.
    void require_fit(const ProblemData &data) const;

    /// The basis that diagonalises K and M, or null.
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
      SparseRows matrix;
      SparseInverse inverse;
    };

    ShiftedSolver(std::shared_ptr<const System> system,
                  SpatialSettings settings,
                  std::size_t n_kept);

    void try_transforms(const std::function<Grid()> &grid);
    void choose_sparse_solver();
    unsigned int solve_plain(double shift, double *x, const double *b, double tolerance);
    bool is_exact(double shift);
    const Level &level_for(double shift);
    void precondition(const Level &level, double shift, double *dst, const double *src);

    SpatialSettings settings;
    std::size_t n_kept;
    bool higher_order = false;
    std::list<Level> levels;
    std::unique_ptr<ModalBasis> basis;
    std::optional<Cholesky> cholesky;

    /// S^2 / (Lambda + shift) for the last shift.
    std::pair<double, Array<double>> inverse_modes;

    SpaceTimeVector iterate;
    SpaceTimeVector rhs;
  };
} // namespace fracdeal::internal
