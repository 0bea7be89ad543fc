#include <fracdeal/solvers/modal_problem.h>

#include "solvers/all_at_once/two_sided.h"
#include "system/background.h"

#include <deal.II/lac/solver_control.h>

namespace fracdeal::internal
{
  namespace
  {
    /// The right-hand sides of the constrained unknowns, which take no part in the iteration, for
    /// the steps that have any.
    using ConstrainedValues = std::map<std::size_t, std::vector<double>>;

    /// Takes them from behind the modes, and leaves zeros.
    ConstrainedValues take_constrained(const TwoSided &two_sided, const VectorBlock steps)
    {
      ConstrainedValues taken;
      bool is_finite = true;
      for (std::size_t k = 0; k < steps.count; ++k)
      {
        double *const begin = steps[k] + two_sided.basis().n_modes();
        double *const end = steps[k] + two_sided.system->n_dofs();
        if (std::all_of(begin, end, [](const double value) { return value == 0; }))
          continue;
        taken[k].assign(begin, end);
        is_finite = is_finite && std::isfinite(norm_of(taken[k]));
        std::fill(begin, end, 0.);
      }
      FRACDEAL_REQUIRE(!two_sided.system->communicator.any(!is_finite), ExcBadInput,
                       "The right-hand side is not finite at a constrained unknown.");
      return taken;
    }
  } // namespace

  void solve_modal(const TwoSided &two_sided,
                   SpaceTimeVector &solution,
                   const SpaceTimeVector &rhs,
                   const bool normal_equations,
                   const bool in_callers_units,
                   const std::function<void(const ModalProblem &)> &iterate)
  {
    const System &system = *two_sided.system;
    system.prepare(solution, rhs);
    const bool in_place = &solution == &rhs;
    double defect_norm = rhs.l2_norm(); // Throws if it is not finite, while `rhs` is still whole.

    // A starting guess is corrected by the solution for its defect.
    const bool has_guess = !in_place && !solution.all_zero();
    SpaceTimeVector modal_rhs;
    SpaceTimeVector correction;
    system.initialize(modal_rhs);
    if (has_guess)
    {
      correction = solution;
      compute_defect(system, modal_rhs, correction, rhs);
      defect_norm = modal_rhs.l2_norm();
    }
    else if (in_place)
      modal_rhs.swap(solution);

    // Unless there is a background to take out, the transform reads the caller's vector itself.
    const bool only_in_rhs = !has_guess && !in_place;
    const Background background(system, only_in_rhs ? rhs : modal_rhs);
    if (only_in_rhs && background.level() != 0)
      modal_rhs = rhs;
    background.remove(modal_rhs);
    const bool from_rhs = only_in_rhs && background.level() == 0 && !rhs.implementation().is_zero;
    const VectorBlock steps =
      from_rhs ? modal_rhs.implementation().overwrite() : modal_rhs.implementation().modify();
    two_sided.to_modes(steps, from_rhs ? rhs.implementation().read() : steps);
    const ConstrainedValues constrained = take_constrained(two_sided, steps);

    // The work space gets its memory when a product first needs it.
    SpaceTimeVector spare;
    SpaceTimeVector between;
    const auto product = [&](SpaceTimeVector &dst, const SpaceTimeVector &src, const bool transpose)
    {
      if (dst.size() == 0)
        dst.reinit(src);
      if (src.implementation().is_zero)
        dst = 0;
      else
        two_sided.apply_modal(dst.implementation().overwrite(), src.implementation().read(),
                              transpose, spare);
    };
    MatrixFunction matrix = {product};
    SpaceTimeVector &unknown = has_guess ? correction : solution;
    if (normal_equations)
    {
      matrix.product = [&](SpaceTimeVector &dst, const SpaceTimeVector &src, bool /*transpose*/)
      {
        product(between, src, false);
        product(dst, between, true);
      };
      product(unknown, modal_rhs, true);
      modal_rhs.swap(unknown);
    }
    unknown = 0;

    // A Krylov method squares its vectors, which must neither overflow nor vanish.
    const double modal_norm = modal_rhs.l2_norm();
    const bool is_safe = modal_norm > 1e-100 && modal_norm < 1e100;
    const double wanted = in_callers_units ? defect_norm / modal_norm
                          : is_safe        ? 1
                                           : 1 / modal_norm;
    const double multiple = std::isnormal(wanted) ? wanted : 1;
    modal_rhs *= multiple;

    const auto finish = [&]
    {
      const VectorBlock modes = unknown.implementation().modify();
      for (const auto &[k, values] : constrained)
        std::copy(values.begin(), values.end(), modes[k] + two_sided.basis().n_modes());
      two_sided.from_modes(modes, modes, 1 / multiple);
      background.restore(modes);
      if (has_guess)
        solution += correction;
    };
    try
    {
      iterate({matrix, unknown, modal_rhs, multiple, multiple * modal_norm, background.level()});
    }
    catch (const dealii::SolverControl::NoConvergence &)
    {
      finish();
      throw;
    }
    catch (...)
    {
      unknown = 0;
      throw;
    }
    finish();
  }
} // namespace fracdeal::internal
