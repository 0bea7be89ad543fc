// A stiffness matrix that is not symmetric. AMG needs MPI, and is tested with the program.

#include "support/flow.h"
#include "support/methods.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  TEST(Advection, TheMatrixDifferentiatesAlongTheFlow)
  {
    for (const Region shape : {Region::box, Region::sheared_box, Region::simplices})
    {
      Spec spec = {2, {5, 3, 1}, "NNNN", Discretization::finite_elements, 2};
      spec.shape = shape;
      Problem<2> problem(spec);
      const Matrix diffusion = dense(problem.stiffness);
      add_flow(problem, 3);
      dealii::Vector<double> u(problem.n_dofs());
      for (std::size_t i = 0; i < u.size(); ++i)
        u[i] = 7 + 2 * problem.points[i][0] - problem.points[i][1];
      dealii::Vector<double> found(u.size());
      sum(dense(problem.stiffness), diffusion, -1).vmult(found, u);
      found -= problem.load({[](const Xyz &x, double) { return 3 * (1.5 + 2 * x[1] + x[0]); }}, 0);
      EXPECT_LT(found.linfty_norm(), 1e-12) << spec;
    }
  }

  TEST(Advection, ThePecletNumberIsWhereTheMatrixLosesItsSigns)
  {
    for (const double speed : {1., 27.9, 28.1})
    {
      Spec spec = {1, {7, 1, 1}};
      spec.diffusion = {constant(2)};
      Problem<1> problem(spec);
      EXPECT_NEAR(add_flow(problem, speed), speed / 28, 1e-14);
      EXPECT_EQ(problem.stiffness(2, 3) > 0, speed > 28);
    }
  }

  TEST(Advection, TheOperatorAndItsTransposeEqualDenseAlgebra)
  {
    std::vector<Spec> specs(3, {2, {4, 3, 1}, "DNPP"});
    specs[1] = {1, {6, 1, 1}, "ND", Discretization::finite_differences};
    specs[2] = {2, {0, 1, 1}, "DN"};
    specs[2].shape = Region::adaptive_l;
    for (const Spec &spec : specs)
      with_problem(spec,
                   [&](auto &problem)
                   {
                     add_flow(problem, 9);
                     const TimeOperator time = Scheme{"L1", 0.6, 3, 2}.make();
                     const AllAtOnceOperator system(problem.stiffness, problem.mass,
                                                    problem.constraints, time);
                     const Matrix expected = dense_system(problem, time);
                     EXPECT_LT(distance(dense(system), expected), 1e-13) << spec;
                     EXPECT_LT(distance(dense(system, true), transposed(expected)), 1e-13) << spec;
                   });
  }

  TEST(Advection, EveryMethodEqualsStepByStepSolving)
  {
    std::vector<Spec> specs(6, {2, {5, 4, 2}, "DNDN"});
    specs[1] = {1, {9, 1, 1}, "NN", Discretization::finite_elements, 3};
    specs[2] = {3, {3, 3, 2}, "PPNNNN", Discretization::finite_differences};
    specs[3].diffusion = {rough(1, 30)};
    specs[4].shape = Region::adaptive_l;
    specs[4].cells[0] = 1;
    specs[4].diffusion = {rough(1, 1e3)};
    specs[5].shape = Region::simplices;
    for (const Spec &spec : specs)
      with_problem(
        spec,
        [&](auto &problem)
        {
          add_flow(problem, 4);
          for (const Scheme &scheme : all_schemes(0.6, 21))
          {
            const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                           scheme.make());
            const auto &data = problem.right_hand_side(system, general_data());
            const Matrix expected = step_by_step(problem, scheme, general_data());
            std::vector<std::string> methods = {"stepping", "low rank"};
            if (spec.shape == Region::box)
              methods.insert(methods.end(), {"gmres", "ncg"});
            for (const std::string &method : methods)
              EXPECT_LT(distance(table(solve_by(method, problem, system, data, {1e-11})), expected),
                        2e-9)
                << method << ", " << spec << ", " << scheme;
          }
        });
  }

  TEST(Advection, TheErrorIsWithinTheToleranceForAFastFlowOnABackground)
  {
    Spec spec = {2, {30, 7, 1}, "DNNN"};
    spec.diffusion = {rough(1, 3)};
    Problem<2> problem(spec);
    add_flow(problem, 30);
    const Scheme scheme = {"L1", 0.9, 40, 1, 0.05};
    const Data data = {{}, constant(1e5), [](const Xyz &, const double t) { return 1e5 + 20 * t; }};
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   scheme.make());
    const Matrix expected = step_by_step(problem, scheme, data);
    for (const std::string method : {"gmres", "ncg", "stepping", "low rank"})
      for (const SpatialSolver solver : {SpatialSolver::automatic, SpatialSolver::transforms})
        EXPECT_LT(1e5 *
                    distance(table(solve_by(method, problem, system,
                                            problem.right_hand_side(system, data), {1e-6, solver})),
                             expected),
                  1e-4)
          << method;
  }

  TEST(Advection, WhatNeedsSymmetryRefuses)
  {
    Problem<2> problem({2, {6, 5, 1}});
    add_flow(problem, 1);
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    const auto &data = problem.right_hand_side(system, general_data());
    EXPECT_REFUSED(ExcNotSupported, "constant coefficients",
                   solve_by("direct", problem, system, data, {}));
    EXPECT_REFUSED(ExcNotSupported, "symmetric",
                   solve_by("scaled gmres", problem, system, data, {}));
    EXPECT_REFUSED(ExcNotSupported, "symmetric",
                   stepped(problem, system, data, {1e-7, SpatialSolver::multigrid}));
  }
} // namespace fracdeal::test
