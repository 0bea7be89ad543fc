// PreconditionTwoSided, and SolverDirect, which is its exact case.

#include <fracdeal/solvers/solver_direct.h>

#include "solvers/all_at_once/two_sided.h"
#include "solvers/all_at_once/two_sided_solve.h"
#include "solvers/error_budget.h"
#include "space/assembled/find_grid.h"

#include <deal.II/lac/vector_memory.h>

namespace fracdeal
{
  using namespace internal;

  template <int dim>
  PreconditionTwoSided<dim>::PreconditionTwoSided() = default;

  template <int dim>
  PreconditionTwoSided<dim>::~PreconditionTwoSided() = default;

  template <int dim>
  void PreconditionTwoSided<dim>::initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                                             const AllAtOnceOperator &system,
                                             const AdditionalData &data)
  {
    const std::shared_ptr<const System> shared = system.shared_system();
    const double lower = data.coefficient_min;
    const double upper = data.coefficient_max;
    shared->communicator.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(
          (lower == 0 && upper == 0) || (lower > 0 && lower <= upper && std::isfinite(upper)),
          ExcBadInput,
          "The bounds on the coefficient must be positive, finite and in order, but are ", lower,
          " and ", upper, ".");
      });
    auto made = std::make_unique<TwoSided>(
      shared, TwoSided::Settings{grid_source(dof_handler), std::sqrt(lower) * std::sqrt(upper),
                                 data.time_solver == TimeSolver::fft, false});
    made->choose_scaling(data.scaling);
    state = std::move(made);
  }

  template <int dim>
  void PreconditionTwoSided<dim>::clear()
  {
    state.reset();

    // The pool's own release_unused_memory() would also destroy the vectors in use. It cannot say
    // how many are idle, but hands them out in the order in which they were made, and then makes
    // empty ones.
    constexpr unsigned int enough_empty = 32;
    dealii::GrowingVectorMemory<SpaceTimeVector> pool;
    std::vector<dealii::VectorMemory<SpaceTimeVector>::Pointer> taken;
    for (unsigned int n_empty = 0; n_empty < enough_empty;)
    {
      SpaceTimeVector &vector = *taken.emplace_back(pool);
      n_empty = vector.size() > 0 ? 0 : n_empty + 1;
      SpaceTimeVector().swap(vector);
    }
  }

  template <int dim>
  const TwoSided &PreconditionTwoSided<dim>::implementation() const
  {
    FRACDEAL_REQUIRE(state != nullptr, ExcBadInput, "The preconditioner is not initialised.");
    return *state;
  }

  template <int dim>
  const System &PreconditionTwoSided<dim>::system() const
  {
    return *implementation().system;
  }

  template <int dim>
  IterationReport PreconditionTwoSided<dim>::solve_to_tolerance(
    SpaceTimeVector &solution, const SpaceTimeVector &rhs, const IterationSettings &settings) const
  {
    return iterate_to_tolerance(implementation(), solution, rhs, settings);
  }

  template <int dim>
  bool PreconditionTwoSided<dim>::is_exact() const
  {
    return implementation().model().is_exact();
  }

  template <int dim>
  double PreconditionTwoSided<dim>::contrast() const
  {
    return implementation().model().contrast();
  }

  template <int dim>
  bool PreconditionTwoSided<dim>::is_scaled() const
  {
    return implementation().is_scaled();
  }

  template <int dim>
  TimeSolver PreconditionTwoSided<dim>::time_solver() const
  {
    return implementation().uses_fft() ? TimeSolver::fft : TimeSolver::shared_history;
  }

  template <int dim>
  void PreconditionTwoSided<dim>::apply(SpaceTimeVector &dst,
                                        const SpaceTimeVector &src,
                                        const bool transpose) const
  {
    implementation().apply_inverse(dst.implementation().overwrite(), src.implementation().read(),
                                   transpose);
  }

  template <int dim>
  void PreconditionTwoSided<dim>::Factor::apply(SpaceTimeVector &dst,
                                                const SpaceTimeVector &src,
                                                const bool transpose) const
  {
    const auto factor = is_left ? &TwoSided::apply_left : &TwoSided::apply_right;
    (owner.implementation().*factor)(dst.implementation().overwrite(), src.implementation().read(),
                                     transpose);
  }

  template <int dim>
  void SolverDirect<dim>::initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                                     const AllAtOnceOperator &system,
                                     const AdditionalData &data)
  {
    system.system().communicator.run_and_share_errors([&] { require_tolerance(data.tolerance); });
    inverse.initialize(dof_handler, system, {0, 0, data.time_solver, Scaling::off});
    tolerance = data.tolerance;
    try
    {
      require_exact(inverse.implementation());
    }
    catch (const ExcNotSupported &)
    {
      clear();
      throw;
    }
  }

  template <int dim>
  void SolverDirect<dim>::solve(SpaceTimeVector &solution, const SpaceTimeVector &rhs) const
  {
    rhs.l2_norm(); // Throws for values that are not finite.
    invert_to_tolerance(inverse.implementation(), solution, rhs, tolerance);
  }

  template class PreconditionTwoSided<1>;
  template class PreconditionTwoSided<2>;
  template class PreconditionTwoSided<3>;
  template class SolverDirect<1>;
  template class SolverDirect<2>;
  template class SolverDirect<3>;
} // namespace fracdeal
