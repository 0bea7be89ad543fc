#pragma once

/// @file
/// What PreconditionTwoSided::solve() hands to a Krylov solver. Nothing here is public.

#include <fracdeal/system/space_time_vector.h>

#include <deal.II/lac/solver_gmres.h>

#include <functional>

/// @cond
namespace fracdeal::internal
{
  class TwoSided;

  /// The preconditioned matrix in modal coordinates, or that of its normal equations.
  ///
  /// Fresh memory costs as much as the products, so three of GMRES's vectors borrow theirs if
  /// `frugal` is set. A product moves from the scratch vector into the basis. The right-hand side
  /// becomes the first basis vector, and is made from that again at a restart. The solution takes
  /// the place of the last basis vector, which is no part of it.
  class ModalMatrix
  {
  public:
    ModalMatrix(const TwoSided &two_sided,
                bool normal_equations,
                bool frugal,
                SpaceTimeVector &solution,
                SpaceTimeVector &rhs);

    void vmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const;
    void Tvmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const;

    /// S or S', also for the normal equations.
    void apply(SpaceTimeVector &dst, const SpaceTimeVector &src, bool transpose) const;

    /// dst = src, as the preconditioner.
    void pass_on(SpaceTimeVector &dst, const SpaceTimeVector &src) const;

    /// The right-hand side has this norm, after it was multiplied by `to_units`.
    double rhs_size = 0;
    double to_units = 1;

    /// The constant that was taken out of the solution.
    double background = 0;

  private:
    const TwoSided &two_sided;
    bool normal_equations;
    bool frugal;
    SpaceTimeVector &solution;
    SpaceTimeVector &rhs;
    mutable SpaceTimeVector *last_result = nullptr;
    mutable const SpaceTimeVector *first_basis_vector = nullptr;
    mutable double rhs_norm = 0;
    mutable SpaceTimeVector spare;
    mutable SpaceTimeVector between;
  };

  struct ModalIdentity
  {
    void vmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const { matrix.pass_on(dst, src); }
    void Tvmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const { dst = src; }

    const ModalMatrix &matrix;
  };

  /// Whether the solver uses its vectors as ModalMatrix's frugal way assumes.
  template <typename Solver>
  bool is_left_gmres(const Solver &solver)
  {
    using Gmres = dealii::SolverGMRES<SpaceTimeVector>;
    struct Settings : Gmres
    {
      static bool left(const Gmres &gmres)
      {
        const auto &data = gmres.*&Settings::additional_data;
        return !data.right_preconditioning && data.use_default_residual;
      }
    };
    if constexpr (std::is_same_v<Solver, Gmres>)
      return Settings::left(solver);
    else
      return false;
  }

  using ModalIteration =
    std::function<void(const ModalMatrix &, SpaceTimeVector &solution, const SpaceTimeVector &rhs)>;

  /// Takes out the background, transforms in, lets `iterate` solve from zero, and transforms out.
  void solve_modal(const TwoSided &two_sided,
                   SpaceTimeVector &solution,
                   const SpaceTimeVector &rhs,
                   bool normal_equations,
                   bool frugal,
                   const ModalIteration &iterate);
} // namespace fracdeal::internal
/// @endcond
