#include <fracdeal/trilinos/precondition_two_sided_trilinos.h>

#include "support/distributed.h"

#include <deal.II/lac/linear_operator.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_vector.h>

// deal.II links all of Trilinos, so Belos is there if its header is.
#if __has_include(<BelosEpetraAdapter.hpp>)
#include <BelosEpetraAdapter.hpp>
#include <BelosPseudoBlockGmresSolMgr.hpp>
#endif
#include <gtest/gtest.h>

namespace fracdeal::test
{
  using Flat = dealii::TrilinosWrappers::MPI::Vector;

  class Trilinos : public testing::Test
  {
  protected:
    Trilinos()
    {
      preconditioner.initialize(problem.dof_handler(), system);
      FieldFunction<2> source(data.source);
      RightHandSide<2> side(problem.dof_handler(), system);
      side.add_source(source);
      side.set_initial_value(FieldFunction<2>(data.initial));
      side.assemble(rhs);
      rhs.copy_to(f);
    }

    double error() const
    {
      SpaceTimeVector u = rhs;
      u.copy_from(x);
      const Problem<2> serial(spec);
      return problem.distance(u, serial, step_by_step(serial, scheme, data));
    }

    double native_iterations() const
    {
      return solve_fused(preconditioner.two_sided(), rhs, control.reduction()).iterations;
    }

    const Spec spec = {2,
                       {4, 3, 1},
                       "DDDN",
                       Discretization::finite_elements,
                       1,
                       {},
                       {1, 1, 1},
                       1,
                       Region::refined_box,
                       Numbering::standard,
                       {[](const Xyz &p) { return 1 + 3 * p[0] * p[1]; }}};
    const Scheme scheme = {"L1", 0.5, 7};
    const Data data = {general_data().source, general_data().initial};
    Distributed<2> problem{spec, true};
    AllAtOnceOperator system{problem.stiffness, problem.mass, problem.constraints, scheme.make()};
    PreconditionTwoSidedTrilinos<2> preconditioner;
    SpaceTimeVector rhs;
    Flat f{system.locally_owned_range_indices(), MPI_COMM_WORLD};
    Flat x{f};
    dealii::ReductionControl control{100, 0, 1e-12};
  };

  TEST_F(Trilinos, DealGmres)
  {
    dealii::SolverGMRES<Flat>(control).solve(system, x, f, preconditioner);
    EXPECT_LT(error(), 1e-10);
  }

  TEST_F(Trilinos, LinearOperatorsFromBothSides)
  {
    const auto left = dealii::linear_operator<Flat>(preconditioner.two_sided().left());
    const auto right = dealii::linear_operator<Flat>(preconditioner.two_sided().right());
    const auto matrix = dealii::linear_operator<Flat>(system);
    const auto two_sided = left * matrix * right;
    dealii::SolverGMRES<Flat> gmres(control);
    (right * dealii::inverse_operator(two_sided, gmres, dealii::PreconditionIdentity()) * left)
      .vmult(x, f);
    EXPECT_LT(error(), 1e-10);
    EXPECT_NEAR(control.last_step(), native_iterations(), 1);

    x = 0;
    const auto inverse = dealii::linear_operator<Flat>(preconditioner.two_sided());
    dealii::inverse_operator(matrix, gmres, inverse).vmult(x, f);
    EXPECT_LT(error(), 1e-10);
  }

  TEST_F(Trilinos, AztecOO)
  {
    dealii::SolverControl absolute(100, 1e-12 * f.l2_norm());
    dealii::TrilinosWrappers::SolverGMRES(absolute).solve(*make_epetra_operator(system), x, f,
                                                          preconditioner);
    EXPECT_LT(error(), 1e-10);
    EXPECT_LE(absolute.last_step(), native_iterations() + 3);
  }

  TEST_F(Trilinos, AztecOOOnTheStagesOfRadau)
  {
    const AllAtOnceOperator stages(problem.stiffness, problem.mass, problem.constraints,
                                   TimeOperator::radau(0.5, TimeMesh::graded(1, 3, 2), 5));
    PreconditionTwoSidedTrilinos<2> adapter;
    adapter.initialize(problem.dof_handler(), stages);
    Flat wanted(stages.locally_owned_range_indices(), MPI_COMM_WORLD);
    for (const auto index : wanted.locally_owned_elements())
      wanted[index] = std::sin(1. + index);
    wanted.compress(dealii::VectorOperation::insert);
    Flat image(wanted);
    stages.vmult(image, wanted);

    Flat found(stages.locally_owned_range_indices(), MPI_COMM_WORLD);
    dealii::SolverControl absolute(40, 1e-12 * image.l2_norm());
    dealii::TrilinosWrappers::SolverGMRES(absolute).solve(*make_epetra_operator(stages), found,
                                                          image, adapter);
    found -= wanted;
    EXPECT_LT(found.linfty_norm(), 1e-9);
  }

  TEST_F(Trilinos, BelosFromBothSides)
  {
#if __has_include(<BelosEpetraAdapter.hpp>)
    const auto wrapped = [](const SpaceTimeOperator &matrix)
    { return Teuchos::rcp(make_epetra_operator(matrix).release()); };
    using Linear = Belos::LinearProblem<double, Epetra_MultiVector, Epetra_Operator>;
    Linear linear(wrapped(system), Teuchos::rcpFromRef(x.trilinos_vector()),
                  Teuchos::rcpFromRef(f.trilinos_vector()));
    linear.setLeftPrec(
      Teuchos::rcp(new Belos::EpetraPrecOp(wrapped(preconditioner.two_sided().left()))));
    linear.setRightPrec(
      Teuchos::rcp(new Belos::EpetraPrecOp(wrapped(preconditioner.two_sided().right()))));
    ASSERT_TRUE(linear.setProblem());
    Teuchos::ParameterList settings;
    settings.set("Convergence Tolerance", control.reduction());
    settings.set("Explicit Residual Scaling", "None");
    settings.set("Implicit Residual Scaling", "Norm of Preconditioned Initial Residual");
    Belos::PseudoBlockGmresSolMgr<double, Epetra_MultiVector, Epetra_Operator> solver(
      Teuchos::rcpFromRef(linear), Teuchos::rcpFromRef(settings));
    EXPECT_EQ(solver.solve(), Belos::Converged);
    EXPECT_LT(error(), 1e-10);
    EXPECT_NEAR(solver.getNumIters(), native_iterations(), 1);
#else
    GTEST_SKIP() << "This Trilinos has no Belos.";
#endif
  }

  TEST_F(Trilinos, SeveralColumnsTransposedAndInPlace)
  {
    const PreconditionTwoSided<2> &native = preconditioner.two_sided();
    for (const SpaceTimeOperator *matrix : std::array<const SpaceTimeOperator *, 4>{
           &system, &native, &native.left(), &native.right()})
      for (const bool transpose : {false, true})
      {
        const auto epetra = make_epetra_operator(*matrix);
        epetra->SetUseTranspose(transpose);
        Epetra_MultiVector columns(epetra->OperatorDomainMap(), 3);
        for (int k = 0; k < 3; ++k)
        {
          random_vector(system, k).copy_to(x);
          std::copy(x.begin(), x.end(), columns[k]);
        }
        const Epetra_MultiVector same_data(View, columns, 0, 3);
        ASSERT_EQ(epetra->Apply(same_data, columns), 0);
        for (int k = 0; k < 3; ++k)
        {
          SpaceTimeVector expected = random_vector(system, k);
          SpaceTimeVector found = expected;
          transpose ? matrix->Tvmult(expected, expected) : matrix->vmult(expected, expected);
          std::copy_n(columns[k], columns.MyLength(), x.begin());
          found.copy_from(x);
          EXPECT_LT(distance(table(found), table(expected)), 1e-14);
        }
      }
  }

  TEST_F(Trilinos, AClearedPreconditionerSaysSo)
  {
    preconditioner.clear();
    EXPECT_REFUSED(ExcBadInput, "not initialised", preconditioner.vmult(x, f));
  }

  TEST_F(Trilinos, TakesTheScaledForm)
  {
    const auto iterations = [&](const Scaling scaling)
    {
      preconditioner.initialize(problem.dof_handler(), system,
                                {0, 0, TimeSolver::shared_history, scaling});
      x = 0;
      dealii::SolverControl count(100, 1e-11 * f.l2_norm());
      dealii::TrilinosWrappers::SolverGMRES(count).solve(*make_epetra_operator(system), x, f,
                                                         preconditioner);
      EXPECT_LT(error(), 1e-9);
      return count.last_step();
    };
    EXPECT_LT(iterations(Scaling::on), iterations(Scaling::off));
  }
} // namespace fracdeal::test
