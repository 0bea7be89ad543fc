#include <fracdeal/solvers/modal_problem.h>

#include "solvers/two_sided.h"
#include "system/background.h"

namespace fracdeal::internal
{
  namespace
  {
    /// The right-hand sides of the constrained unknowns, which take no part in the iteration.
    class ConstrainedValues
    {
    public:
      /// Takes them from behind the modes, and leaves zeros.
      ConstrainedValues(const VectorBlock rows, const std::size_t begin, const std::size_t end)
        : begin(begin)
      {
        for (std::size_t k = 0; k < rows.count; ++k)
          if (std::any_of(rows[k] + begin, rows[k] + end,
                          [](const double value) { return value != 0; }))
          {
            steps.emplace_back(k, std::vector<double>(rows[k] + begin, rows[k] + end));
            for (const double value : steps.back().second)
              finite = finite && std::isfinite(value);
            std::fill(rows[k] + begin, rows[k] + end, 0.);
          }
      }

      void put_back(const VectorBlock rows) const
      {
        for (const auto &[k, values] : steps)
          std::copy(values.begin(), values.end(), rows[k] + begin);
      }

      bool finite = true;

    private:
      std::size_t begin;
      std::vector<std::pair<std::size_t, std::vector<double>>> steps;
    };
  } // namespace

  ModalMatrix::ModalMatrix(const TwoSided &two_sided,
                           const bool normal_equations,
                           const bool frugal,
                           SpaceTimeVector &solution,
                           SpaceTimeVector &rhs)
    : two_sided(two_sided)
    , normal_equations(normal_equations)
    , frugal(frugal)
    , solution(solution)
    , rhs(rhs)
  {
    rhs.implementation().gives_way = frugal && gmres_keeps_its_basis;
  }

  void ModalMatrix::pass_on(SpaceTimeVector &dst, const SpaceTimeVector &src) const
  {
    if (!frugal || &src != last_result)
    {
      dst = src;
      return;
    }
    dst.swap(*last_result);
    if (!gmres_keeps_its_basis)
      return;
    if (rhs_norm == 0 && rhs.implementation().is_zero)
    {
      first_basis_vector = &dst;
      rhs_norm = dst.l2_norm();
    }
    solution.implementation().donor = &dst.implementation();
  }

  void
  ModalMatrix::apply(SpaceTimeVector &dst, const SpaceTimeVector &src, const bool transpose) const
  {
    if (dst.size() == 0)
      dst.reinit(src);
    if (src.implementation().is_zero)
      dst = 0;
    else
      two_sided.apply_modal(dst.implementation().overwrite(), src.implementation().read(),
                            transpose, spare);
  }

  void ModalMatrix::vmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const
  {
    if (&src == &solution && first_basis_vector != nullptr)
      rhs.equ(rhs_norm, *std::exchange(first_basis_vector, nullptr));
    if (normal_equations)
      apply(between, src, false);
    apply(dst, normal_equations ? between : src, normal_equations);
    last_result = &dst;
  }

  void ModalMatrix::Tvmult(SpaceTimeVector &dst, const SpaceTimeVector &src) const
  {
    if (normal_equations)
      vmult(dst, src);
    else
      apply(dst, src, true);
  }

  void solve_modal(const TwoSided &two_sided,
                   SpaceTimeVector &solution,
                   const SpaceTimeVector &rhs,
                   const bool normal_equations,
                   const bool frugal,
                   const ModalIteration &iterate)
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
    const bool only_in_rhs = !has_guess && !in_place;
    const Background background(system, only_in_rhs ? rhs : modal_rhs);
    if (only_in_rhs && background.level() != 0)
      modal_rhs = rhs;
    background.remove(modal_rhs);
    const bool from_rhs = only_in_rhs && background.level() == 0 && !rhs.implementation().is_zero;
    const VectorBlock rows =
      from_rhs ? modal_rhs.implementation().overwrite() : modal_rhs.implementation().modify();
    two_sided.to_modes(rows, from_rhs ? rhs.implementation().read() : rows);
    const ConstrainedValues constrained(rows, two_sided.basis.n_modes(), system.n_dofs());
    FRACDEAL_REQUIRE(system.communicator.max(constrained.finite ? 0 : 1) == 0, ExcBadInput,
                     "The right-hand side is not finite at a constrained unknown.");

    SpaceTimeVector &unknown = has_guess ? correction : solution;
    ModalMatrix matrix(two_sided, normal_equations, frugal && !normal_equations, unknown,
                       modal_rhs);
    if (normal_equations)
    {
      matrix.apply(unknown, modal_rhs, true);
      modal_rhs.swap(unknown);
    }
    unknown = 0;

    // In the caller's units, an absolute tolerance means what it does with any other solver.
    const double modal_norm = modal_rhs.l2_norm();
    const double to_units = std::isnormal(defect_norm / modal_norm) ? defect_norm / modal_norm : 1;
    modal_rhs *= to_units;
    matrix.rhs_size = to_units * modal_norm;
    matrix.to_units = to_units;
    matrix.background = background.level();

    const auto finish = [&]
    {
      unknown.implementation().donor = nullptr;
      unknown /= to_units;
      const VectorBlock modes = unknown.implementation().modify();
      constrained.put_back(modes);
      two_sided.from_modes(modes, modes);
      background.restore(modes);
      if (has_guess)
        solution += correction;
    };
    try
    {
      iterate(matrix, unknown, modal_rhs);
    }
    catch (const dealii::SolverControl::NoConvergence &)
    {
      finish();
      throw;
    }
    catch (...)
    {
      unknown.implementation().donor = nullptr;
      unknown = 0;
      throw;
    }
    finish();
  }
} // namespace fracdeal::internal
