// Problems on which a small residual says little about the error.

#include "support/methods.h"
#include "support/precise.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    Spec ramp(const int dim, const unsigned int cells, const std::string &faces)
    {
      Spec spec = {dim, {cells, cells, cells}, faces};
      spec.diffusion = {[](const Xyz &x) { return 1 + x[0]; }};
      return spec;
    }

    Data heated(const double offset)
    {
      return {[](const Xyz &, double) { return 1; }, constant(offset),
              [offset](const Xyz &, double) { return offset; }};
    }

    double contrast_of(const Spec &spec)
    {
      const Problem<1> problem(spec);
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme().make());
      PreconditionTwoSided<1> preconditioner;
      preconditioner.initialize(problem.dof_handler(), system);
      return preconditioner.contrast();
    }
  } // namespace

  TEST(Tolerance, TheReferenceAgreesWithDenseAlgebra)
  {
    for (Spec spec : {ramp(2, 4, "DNPP"), ramp(2, 1, "DNDD")})
      for (const Scheme &scheme : all_schemes(0.4, 6))
      {
        spec.shape = spec.cells[0] == 1 ? Region::adaptive_l : Region::box;
        spec.reaction = rough(0, 5);
        const Problem<2> problem(spec);
        EXPECT_LT(distance(precise_steps(problem, scheme, general_data()),
                           step_by_step(problem, scheme, general_data())),
                  1e-12)
          << spec << ", " << scheme;
      }
  }

  TEST(Tolerance, TheUsersOwnGmresIsSafeFromAnOffset)
  {
    for (const char *faces : {"DDDD", "NNDN", "NNPP"})
      for (const Scheme &scheme : all_schemes(0.5, 30))
      {
        const Spec spec = ramp(2, 21, faces);
        Data data = heated(101325);
        data.source = general_data().source;
        const Solved lifted = solve_problem(spec, scheme.make(), data, 1e-7);
        EXPECT_LT(share_of_allowed(table(lifted.solution),
                                   precise_steps(Problem<2>(spec), scheme, data), 1e-7),
                  1)
          << spec << ", " << scheme;
        EXPECT_EQ(lifted.iterations,
                  solve_problem(spec, scheme.make(), {data.source}, 1e-7).iterations)
          << spec << ", " << scheme;
      }
  }

  TEST(Tolerance, AConstantIsJustAdded)
  {
    for (const char *faces : {"DDDD", "NNNN"})
    {
      Problem<2> problem(ramp(2, 23, faces));
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme{"L1", 0.7, 19}.make());
      for (const char *method : {"gmres", "ncg", "stepping", "low rank"})
      {
        const auto solve = [&](const double offset)
        {
          Data data = heated(offset);
          data.source = [](const Xyz &x, double) { return 1 + x[1]; };
          SpaceTimeVector u =
            solve_by(method, problem, system, problem.right_hand_side(system, data), {});
          u.add(-offset);
          return table(u);
        };
        for (const double offset : {293.15, -101325.})
          EXPECT_LT(distance(solve(offset), solve(0)), 1e-6) << faces << ", " << method;
      }
    }
  }

  TEST(Tolerance, AStartingGuessOnABackground)
  {
    Problem<2> problem(ramp(2, 19, "DDND"));
    const Scheme scheme = {"L1", 0.5, 11};
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   scheme.make());
    SpaceTimeVector rhs;
    problem.right_hand_side(system, heated(101325)).assemble(rhs);
    PreconditionTwoSided<2> preconditioner;
    preconditioner.initialize(problem.dof_handler(), system);
    dealii::ReductionControl control(100, 0, 1e-7);
    dealii::SolverGMRES<SpaceTimeVector> gmres(control, gmres_settings());
    for (const double guess : {1e5, 101325.})
    {
      SpaceTimeVector u;
      system.initialize_vector(u);
      u.add(guess);
      preconditioner.solve(gmres, u, rhs);
      EXPECT_LT(share_of_allowed(table(u), precise_steps(problem, scheme, heated(101325)), 1e-7),
                1);
    }
  }

  TEST(Tolerance, ContrastSeesReactionAndRobinTerms)
  {
    Spec spec = {1, {400, 1, 1}, "DD"};
    spec.reaction = [](const Xyz &x) { return x[0] < 0.5 ? 1e7 : 0; };
    EXPECT_GT(contrast_of(spec), 1e4);
    spec.reaction = [](const Xyz &x) { return x[0] < 0.5 ? 0.1 : 0; };
    EXPECT_LT(contrast_of(spec), 1.1);
    spec.reaction = constant(1e7);
    EXPECT_LT(contrast_of(spec), 1.001);

    Spec wall = {2, {20, 20, 1}, "NNDD"};
    wall.robin = [](const Xyz &x) { return x[1] < 0.5 ? 1e8 : 0; };
    const Problem<2> problem(wall);
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    PreconditionTwoSided<2> preconditioner;
    preconditioner.initialize(problem.dof_handler(), system);
    EXPECT_GT(preconditioner.contrast(), 1e3);
  }

  TEST(Tolerance, AnIterationThatFallsShortThrows)
  {
    Spec spec = ramp(2, 20, "DDDD");
    spec.diffusion = {rough(1e-4, 1)};
    Problem<2> problem(spec);
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    const RightHandSide<2> &data = problem.right_hand_side(system, heated(300));
    for (const char *method : {"gmres", "ncg", "stepping"})
      EXPECT_THROW(
        solve_by(method, problem, system, data, {1e-9, SpatialSolver::transforms, {}, 3}),
        dealii::SolverControl::NoConvergence)
        << method;
    for (const char *method : {"gmres", "stepping", "low rank"})
      EXPECT_REFUSED(ExcBadInput, "tolerance", solve_by(method, problem, system, data, {0}));
  }
} // namespace fracdeal::test
