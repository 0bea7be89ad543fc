// deal.II's GMRES in a user's hands.

#include "support/reference.h"

#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/vector_memory.h>

#include <gtest/gtest.h>

namespace fracdeal::test
{
  // The preconditioner is exact here, so the second basis vector is rounding or zero. A delayed
  // Gram-Schmidt process sees a residual of 1e-8 in that, and may then divide by zero.
  TEST(UsersGmres, StopsAtOnceWhereThePreconditionerIsExact)
  {
    for (unsigned int k = 0; k < 60; ++k)
    {
      Spec spec = {2, {2 + k % 7, 2 + k % 5, 1}, k % 2 == 0 ? "DDDD" : "DNND"};
      spec.diffusion = {constant(std::pow(10., static_cast<int>(k % 6) - 3))};
      const Scheme scheme = {"L1", 0.1 + 0.014 * k, 1 + k % 11};
      SCOPED_TRACE(testing::Message() << spec << ", case " << k);
      Problem<2> problem(spec);
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     scheme.make());
      SpaceTimeVector rhs;
      problem.right_hand_side(system, general_data()).assemble(rhs);
      PreconditionTwoSided<2> preconditioner;
      preconditioner.initialize(problem.dof_handler(), system);
      const Matrix expected = step_by_step(problem, scheme, general_data());

      dealii::ReductionControl control(20, 0, 1e-11);
      const auto check = [&](SpaceTimeVector &u)
      {
        EXPECT_EQ(control.last_step(), 1U);
        EXPECT_LT(distance(table(u), expected), 1e-10);
        u = 0;
      };
      dealii::SolverGMRES<SpaceTimeVector> gmres(control, gmres_settings());
      SpaceTimeVector u;
      preconditioner.solve(gmres, u, rhs);
      check(u);
      gmres.solve(system, u, rhs, preconditioner);
      check(u);
      EXPECT_EQ(preconditioner.solve_to_tolerance(u, rhs, {1e-11}).iterations, 1U);
      EXPECT_LT(distance(table(u), expected), 1e-10);
    }
  }

  TEST(UsersGmres, ClearFreesThePooledBasisButNoVectorInUse)
  {
    using Pooled = dealii::VectorMemory<SpaceTimeVector>::Pointer;
    dealii::GrowingVectorMemory<SpaceTimeVector> pool;
    const Pooled in_use(pool);
    in_use->reinit(5, 3);
    *in_use = 2;
    Pooled empty(pool);
    SpaceTimeVector().swap(*empty);

    Spec spec;
    spec.diffusion = {rough(1, 9)};
    Problem<2> problem(spec);
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    SpaceTimeVector u;
    problem.right_hand_side(system, general_data()).assemble(u);
    PreconditionTwoSided<2> preconditioner;
    preconditioner.initialize(problem.dof_handler(), system);
    dealii::ReductionControl control(100, 0, 1e-9);
    dealii::SolverGMRES<SpaceTimeVector> gmres(control, gmres_settings());
    preconditioner.solve(gmres, u, u);

    empty.reset();

    const auto n_filled = [&]
    {
      std::vector<Pooled> idle;
      unsigned int n = 0;
      while (idle.size() < 100)
        n += idle.emplace_back(pool)->size() > 0 ? 1 : 0;
      return n;
    };
    EXPECT_GT(n_filled(), control.last_step());
    preconditioner.clear();
    EXPECT_EQ(n_filled(), 0U);
    EXPECT_EQ(in_use->l1_norm(), 30);
  }
} // namespace fracdeal::test
