#include "solvers/modal_krylov.h"

#include "solvers/shared_vector.h"

#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/vector_memory.templates.h>

namespace fracdeal::internal
{
  namespace
  {
    struct SharedMatrix
    {
      void vmult(SharedVector &dst, const SharedVector &src) const
      {
        matrix.vmult(dst.overwrite(), src.read());
      }

      const ModalMatrix &matrix;
    };

    /// Runs a solver that frees its vectors at the end, where deal.II's default would pool them.
    template <typename Solver, typename Matrix, typename Vector>
    void run(const Matrix &matrix,
             Vector &x,
             const Vector &b,
             dealii::SolverControl &control,
             const typename Solver::AdditionalData &settings,
             const IterationWatch &watch)
    {
      dealii::PrimitiveVectorMemory<Vector> memory;
      Solver solver(control, memory, settings);
      solver.connect(
        [&](const unsigned int iteration, const double norm, const Vector &)
        {
          watch(iteration, norm);
          return dealii::SolverControl::success; // That leaves the decision to the control.
        });
      solver.solve(matrix, x, b, dealii::PreconditionIdentity());
    }
  } // namespace

  void run_gmres(const ModalProblem &problem,
                 dealii::SolverControl &control,
                 const unsigned int restart,
                 const IterationWatch &watch)
  {
    // On the right, the identity copies a basis vector that stays as it is, and so can be shared.
    using Gmres = dealii::SolverGMRES<SharedVector>;
    Gmres::AdditionalData settings;
    settings.right_preconditioning = true;
    set_restart_length(settings, restart);

    const SharedVector b(std::move(problem.rhs));
    SharedVector x(std::move(problem.unknown));
    std::exception_ptr failure;
    try
    {
      run<Gmres>(SharedMatrix{problem.matrix}, x, b, control, settings, watch);
    }
    catch (...)
    {
      failure = std::current_exception();
    }
    problem.unknown.swap(x.modify());
    if (failure)
      std::rethrow_exception(failure);
  }

  void
  run_cg(const ModalProblem &problem, dealii::SolverControl &control, const IterationWatch &watch)
  {
    using Cg = dealii::SolverCG<SpaceTimeVector>;
    run<Cg>(problem.matrix, problem.unknown, problem.rhs, control, Cg::AdditionalData(), watch);
  }
} // namespace fracdeal::internal
