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
  class ModalMatrix
  {
  public:
    ModalMatrix(const TwoSided &two_sided, const bool normal_equations)
      : two_sided(two_sided)
      , normal_equations(normal_equations)
    {
    }

    void vmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const;
    void Tvmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const;

    /// S or S', also for the normal equations.
    void apply(SpaceTimeVector &dst, const SpaceTimeVector &src, bool transpose) const;

    /// Where the last product went.
    mutable SpaceTimeVector *last_result = nullptr;

  private:
    const TwoSided &two_sided;
    bool normal_equations;
    mutable SpaceTimeVector spare;
    mutable SpaceTimeVector between;
  };

  /// The identity. Left-preconditioned GMRES puts each product into a scratch vector and passes
  /// that on; taking its memory in place of a copy saves a pass and a whole vector.
  struct ModalIdentity
  {
    void vmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const
    {
      if (may_take && &src == matrix.last_result)
        dst.swap(*matrix.last_result);
      else
        dst = src;
    }

    void Tvmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const { dst = src; }

    const ModalMatrix &matrix;
    bool may_take;
  };

  template <typename Solver>
  bool is_left_gmres(const Solver &solver)
  {
    using Gmres = dealii::SolverGMRES<SpaceTimeVector>;
    struct Settings : Gmres
    {
      static bool left(const Gmres &gmres)
      {
        return !(gmres.*&Settings::additional_data).right_preconditioning;
      }
    };
    if constexpr (std::is_same_v<Solver, Gmres>)
      return Settings::left(solver);
    else
      return false;
  }

  using ModalIteration =
    std::function<void(const ModalMatrix &, SpaceTimeVector &solution, const SpaceTimeVector &rhs)>;

  /// Transforms in, lets `iterate` solve from zero, and transforms out.
  void solve_modal(const TwoSided &two_sided,
                   SpaceTimeVector &solution,
                   const SpaceTimeVector &rhs,
                   bool normal_equations,
                   const ModalIteration &iterate);
} // namespace fracdeal::internal
/// @endcond
