#include "solvers/all_at_once/two_sided_solve.h"

#include "solvers/all_at_once/deferred_vector.h"
#include "solvers/all_at_once/two_sided.h"
#include "solvers/error_budget.h"
#include "system/background.h"

#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/vector_memory.templates.h>

namespace fracdeal::internal
{
  namespace
  {
    using NoConvergence = dealii::SolverControl::NoConvergence;
    constexpr double epsilon = std::numeric_limits<double>::epsilon();
    constexpr double infinity = std::numeric_limits<double>::infinity();

    /// What one solve has left undone.
    struct Remainder
    {
      /// A bound on the error that its residual stands for.
      double error = 0;

      /// Whether that residual is still above the tolerance.
      bool is_unfinished = false;
    };

    /// One solve from zero, in place or not. From the second on, it is told the error to aim at.
    using Round = std::function<Remainder(
      SpaceTimeVector &solution, const SpaceTimeVector &rhs, std::optional<double> allowed)>;

    /// Returns false if the corrections stop shrinking before the error is small enough.
    bool solve_in_rounds(const TwoSided &two_sided,
                         SpaceTimeVector &solution,
                         const SpaceTimeVector &rhs,
                         const double tolerance,
                         const double rounding,
                         const Reassemble &reassemble,
                         const Round &round)
    {
      const bool in_place = &solution == &rhs;
      SpaceTimeVector copy;
      if (in_place && !reassemble)
        copy = rhs;
      Remainder left = round(solution, rhs, std::nullopt);

      double change = 0;
      double earlier_change = infinity;
      for (unsigned int n_rounds = 1;; ++n_rounds)
      {
        // The error has two parts: what the last round's residual stands for, and its rounding,
        // which is a fraction of what that round has changed.
        const Extent extent = extent_of(solution);
        const double allowed = allowed_error(tolerance, extent.width(), extent.magnitude());
        change = n_rounds == 1 ? extent.width() : change;
        if (!left.is_unfinished && left.error + std::min(rounding, 1.) * change <= allowed)
          return true;
        if (n_rounds > 3 && !(change < 0.5 * earlier_change))
          return left.error + change <= allowed;

        // Iterative refinement: solve A d = f - A u, and add d to u.
        SpaceTimeVector defect;
        if (in_place && reassemble)
          reassemble(copy);
        const double level =
          compute_defect(*two_sided.system, defect, solution, in_place ? copy : rhs);
        if (reassemble)
          copy = SpaceTimeVector();
        const auto correct = [&]
        {
          solution += defect;
          solution.add(level);
        };
        try
        {
          left = round(defect, defect, allowed);
        }
        catch (const NoConvergence &)
        {
          correct();
          throw;
        }
        correct();
        earlier_change = std::exchange(change, defect.linfty_norm());
      }
    }

    struct DeferredMatrix
    {
      void vmult(DeferredVector &dst, const DeferredVector &src) const
      {
        dst.set_product(matrix, src);
      }

      const MatrixFunction &matrix;
    };

    /// After k iterations it holds k + 1 vectors, the right-hand side and the result included, and
    /// k + 4 if it restarts. If it throws, the unknown holds the last iterate.
    template <typename Watch>
    void run_gmres(const ModalProblem &problem,
                   dealii::SolverControl &control,
                   const unsigned int restart,
                   const Watch &watch)
    {
      // Both sides are the same for the identity. On the right, deal.II holds no product in a
      // second vector while it changes the first, which would force a copy.
      auto settings = gmres_settings<DeferredVector>(restart);
      settings.right_preconditioning = true;

      DeferredVector x(std::move(problem.unknown));
      std::exception_ptr failure;
      try
      {
        // This memory frees the vectors at the end, where deal.II's default would pool them.
        dealii::PrimitiveVectorMemory<DeferredVector> memory;
        dealii::SolverGMRES<DeferredVector> gmres(control, memory, settings);
        gmres.connect(watch);
        gmres.solve(DeferredMatrix{problem.matrix}, x, DeferredVector(std::move(problem.rhs)),
                    dealii::PreconditionIdentity());
      }
      catch (...)
      {
        failure = std::current_exception();
      }

      // The solver is gone, so the sum of its basis vectors can take the place of one of them.
      problem.unknown.swap(x.values());
      if (failure)
        std::rethrow_exception(failure);
    }

    /// GMRES or CG on the preconditioned system, with one count of iterations for all rounds.
    class KrylovRounds
    {
    public:
      KrylovRounds(const TwoSided &two_sided, const IterationSettings &settings)
        : two_sided(two_sided)
        , settings(settings)
        , error_per_modal_error(two_sided.error_per_modal_error())
        , inverse_norm(std::pow(two_sided.inverse_norm(), settings.normal_equations ? 2 : 1))
        , condition(std::pow(two_sided.model().contrast(), settings.normal_equations ? 2 : 1))
      {
        FRACDEAL_REQUIRE(condition <= (settings.normal_equations ? 1e11 : 2e12), ExcNotSupported,
                         "At a contrast of ", static_cast<float>(two_sided.model().contrast()),
                         ", rounding keeps ",
                         settings.normal_equations ? "ncg, the CG on the normal equations,"
                                                   : "GMRES",
                         " from any tolerance. Use time stepping or the low-rank solver.");
      }

      /// The bounds on S^-1 hold neither with a velocity nor with an order above 1. There the error
      /// is measured, by a further round that lowers the residual a hundredfold.
      bool measures_error() const
      {
        return !two_sided.model().is_exact() &&
               (!two_sided.system->space.is_symmetric() ||
                two_sided.system->time_matrix().weights.wave_order > 0);
      }

      /// How far rounding can move the solution of one round, relative to its size.
      double rounding() const
      {
        return two_sided.model().relative_rounding() * condition / two_sided.model().contrast();
      }

      Remainder operator()(SpaceTimeVector &solution,
                           const SpaceTimeVector &rhs,
                           const std::optional<double> allowed)
      {
        if (&solution != &rhs)
          solution = 0;
        solve_modal(two_sided, solution, rhs, settings.normal_equations, false,
                    [&](const ModalProblem &problem) { iterate(problem, allowed); });
        return {error_per_residual() * residual, residual > settings.tolerance * first_residual};
      }

      IterationReport report() const { return {iterations, relative(residual)}; }

    private:
      double error_per_residual() const { return error_per_modal_error * inverse_norm; }

      double relative(const double norm) const
      {
        return first_residual > 0 ? norm / first_residual : 0;
      }

      void iterate(const ModalProblem &problem, std::optional<double> allowed)
      {
        const bool is_first = !allowed;
        residual = problem.rhs_norm / problem.multiple;
        if (residual == 0)
          return;
        if (is_first)
        {
          // The range of the solution is not known yet, so that of P^-1 f stands in for it.
          const double range =
            two_sided.peak_of(problem.rhs.implementation().read()) / problem.multiple;
          allowed = allowed_error(settings.tolerance, range, std::abs(problem.background));
          first_residual = residual;
        }

        // The residual must fall by the tolerance, and far enough to bound the error.
        double goal =
          std::min(settings.tolerance * first_residual, 0.85 * *allowed / error_per_residual());
        if (!is_first && measures_error())
          goal = std::min(goal, 0.01 * residual);

        // A round cannot go below its own rounding. The next one starts from the true residual.
        const double reach = std::min(std::max(4 * epsilon * condition, 1e-3 * rounding()), 1e-3);
        dealii::SolverControl control(settings.max_iterations - iterations,
                                      problem.multiple * std::max(goal, reach * residual), false,
                                      false);
        const auto watch = [&, before = iterations](const unsigned int step, const double norm,
                                                    const auto & /*iterate*/)
        {
          iterations = before + step;
          residual = norm / problem.multiple;
          if (settings.progress)
            settings.progress(iterations, relative(residual), relative(goal));
          return dealii::SolverControl::success; // That leaves the decision to the control.
        };

        // From the second round on, the solution takes the room of one basis vector.
        if (!settings.normal_equations)
          return run_gmres(problem, control,
                           settings.restart - (is_first || settings.restart < 10 ? 0 : 1), watch);

        // A matrix of higher degree can hide a thin layer from the estimate of the contrast. If CG
        // meets an eigenvalue that the estimate rules out, the bound follows what it has met.
        dealii::PrimitiveVectorMemory<SpaceTimeVector> memory;
        dealii::SolverCG<SpaceTimeVector> cg(control, memory);
        cg.connect(watch);
        cg.connect_eigenvalues_slot(
          [&](const std::vector<double> &ascending) {
            inverse_norm = std::max(inverse_norm, ascending.empty() ? 0 : 1 / ascending.front());
          });
        cg.solve(problem.matrix, problem.unknown, problem.rhs, dealii::PreconditionIdentity());
      }

      const TwoSided &two_sided;
      const IterationSettings &settings;
      const double error_per_modal_error;

      /// A bound on the inverse of the matrix that is iterated on.
      double inverse_norm;

      const double condition;
      unsigned int iterations = 0;
      double first_residual = 0;
      double residual = 0;
    };
  } // namespace

  IterationReport iterate_to_tolerance(const TwoSided &two_sided,
                                       SpaceTimeVector &solution,
                                       const SpaceTimeVector &rhs,
                                       const IterationSettings &settings,
                                       const Reassemble &reassemble)
  {
    std::optional<KrylovRounds> rounds;
    two_sided.system->communicator.run_and_share_errors(
      [&]
      {
        require_tolerance(settings.tolerance);
        FRACDEAL_REQUIRE(settings.restart > 0, ExcBadInput, "The restart length must be positive.");
        rounds.emplace(two_sided, settings);
      });
    two_sided.system->prepare(solution, rhs);
    try
    {
      if (solve_in_rounds(two_sided, solution, rhs, settings.tolerance,
                          rounds->measures_error() ? 1 : rounds->rounding(), reassemble,
                          std::ref(*rounds)))
        return rounds->report();
    }
    catch (const NoConvergence &)
    {
      // It is thrown again below, with the count of all rounds.
    }
    const IterationReport report = rounds->report();
    AssertThrow(false, NoConvergence(report.iterations, report.preconditioned_residual));
    return report;
  }

  void require_exact(const TwoSided &two_sided)
  {
    const BoxModel &model = two_sided.model();
    const char *advice =
      ". Use GMRES with the two-sided preconditioner, or at a high contrast the time stepper.";
    FRACDEAL_REQUIRE(!model.stiffness_mismatch, ExcNotSupported,
                     "The direct solver needs constant coefficients, but ",
                     *model.stiffness_mismatch, advice);
    FRACDEAL_REQUIRE(!model.mass_mismatch, ExcNotSupported,
                     "The direct solver needs a mass matrix with a constant weight that shares its "
                     "modes with the stiffness, but ",
                     *model.mass_mismatch, advice);
  }

  void invert_to_tolerance(const TwoSided &two_sided,
                           SpaceTimeVector &solution,
                           const SpaceTimeVector &rhs,
                           const double tolerance,
                           const Reassemble &reassemble)
  {
    const System &system = *two_sided.system;
    system.prepare(solution, rhs);
    unsigned int n_rounds = 0;
    const Round round = [&](SpaceTimeVector &u, const SpaceTimeVector &f, std::optional<double>)
    {
      ++n_rounds;
      const Background background(system, f);
      const bool copies = background.level() != 0 || f.implementation().is_zero;
      if (copies)
        u = f;
      background.remove(u);
      const VectorBlock steps =
        copies ? u.implementation().modify() : u.implementation().overwrite();
      two_sided.apply_inverse(steps, copies ? steps : f.implementation().read(), false);
      background.restore(steps);
      return Remainder();
    };
    const double rounding = two_sided.model().relative_rounding();
    if (is_negligible(rounding, tolerance))
      round(solution, rhs, std::nullopt);
    else
      AssertThrow(solve_in_rounds(two_sided, solution, rhs, tolerance, rounding, reassemble, round),
                  NoConvergence(n_rounds, 0));
  }

  bool solve_unpreconditioned(const std::shared_ptr<const System> &system,
                              SpaceTimeVector &solution,
                              SpaceTimeVector &rhs,
                              const IterationSettings &settings)
  {
    const std::shared_ptr<const System> whole = System::whole(system);
    const Background background(*whole, rhs);
    background.remove(rhs);

    // Starting from the boundary values keeps their rows, which have another scale, out of the
    // residual.
    const Constraints &constraints = whole->space.constraints;
    solution = rhs;
    const VectorBlock steps = solution.implementation().modify();
    for (std::size_t k = 0; k < steps.count; ++k)
    {
      for (std::size_t i = 0; i < constraints.n_dofs(); ++i)
        steps[k][i] = constraints.is_constrained(i) ? steps[k][i] : 0;
      constraints.add_weighted(steps[k], 1, steps[k], false);
    }

    dealii::ReductionControl control(settings.max_iterations, 0, settings.tolerance, false, false);
    dealii::PrimitiveVectorMemory<SpaceTimeVector> memory;
    dealii::SolverGMRES<SpaceTimeVector> gmres(control, memory, gmres_settings(settings.restart));
    gmres.connect(
      [&](const unsigned int iteration, const double norm, const SpaceTimeVector &)
      {
        if (settings.progress)
          settings.progress(iteration, norm > 0 ? norm / control.initial_value() : 0,
                            settings.tolerance);
        return dealii::SolverControl::success; // That leaves the decision to the control.
      });
    const MatrixFunction matrix = {
      [&](SpaceTimeVector &dst, const SpaceTimeVector &src, const bool transpose)
      {
        if (src.implementation().is_zero)
          dst = 0;
        else
          whole->multiply(dst.implementation().overwrite(), src.implementation().read(), transpose);
      }};
    bool converged = true;
    try
    {
      gmres.solve(matrix, solution, rhs, dealii::PreconditionIdentity());
    }
    catch (const NoConvergence &)
    {
      converged = false;
    }
    solution.add(background.level());
    return converged;
  }
} // namespace fracdeal::internal
