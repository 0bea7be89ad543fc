// The time stepper and the low-rank solver. AMG needs MPI, and is tested with it.

#include "support/any_mesh.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  TEST(AnyMesh, BothEqualStepByStepSolving)
  {
    std::vector<Spec> specs(8, {2, {5, 4, 2}, "DNDN"});
    specs[1].diffusion = {rough(1, 4)};
    specs[2] = {1, {9, 1, 1}, "NN", Discretization::finite_elements, 3};
    specs[3] = {3, {3, 3, 2}, "PPNNNN", Discretization::finite_differences};
    specs[4].shape = Region::adaptive_l;
    specs[4].cells[0] = 1;
    specs[4].diffusion = {rough(1, 1e3)};
    specs[5].shape = Region::simplices;
    specs[5].robin = constant(2);
    specs[6].shape = Region::disk;
    specs[6].cells[0] = 0;
    specs[6].degree = 2;
    specs[7].allow_zero = true;
    specs[7].diffusion = {[](const Xyz &x) { return x[0] < 0.4 ? 0 : 1; }};
    for (const Spec &spec : specs)
      with_problem(
        spec,
        [&](auto &problem)
        {
          for (const Scheme &scheme : all_schemes(0.6, spec.dim == 1 ? 70 : 27))
          {
            SCOPED_TRACE(testing::Message() << spec << ", " << scheme);
            const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                           scheme.make());
            const auto &data = problem.right_hand_side(system, general_data());
            const Matrix expected = step_by_step(problem, scheme, general_data());
            EXPECT_LT(distance(table(stepped(problem, system, data, {1e-12})), expected), 1e-10);
            EXPECT_LT(distance(table(in_factors(problem, system, data, {1e-12})), expected), 1e-10);
          }
        });
  }

  TEST(AnyMesh, EachSpatialSolverMeetsTheTolerance)
  {
    Spec spec = {2, {24, 20, 1}, "DDND"};
    spec.diffusion = {rough(1, 5)};
    Problem<2> problem(spec);
    SpatialSettings jacobi;
    jacobi.own_solver =
      [&](const double shift, dealii::Vector<double> &x, const dealii::Vector<double> &b)
    {
      for (unsigned int i = 0; i < b.size(); ++i)
        x[i] = b[i] / (problem.stiffness.diag_element(i) + shift * problem.mass.diag_element(i));
    };
    for (const double grading : {1., 3.})
    {
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme{"L1", 0.5, 200, grading}.make());
      const auto &data = problem.right_hand_side(system, general_data());
      const Matrix expected =
        table(solve_problem(spec, system.time_operator(), general_data()).solution);
      for (const SpatialSettings &settings : {SpatialSettings{1e-7, SpatialSolver::transforms},
                                              {1e-7, SpatialSolver::factorization},
                                              jacobi})
        for (const auto solve : {stepped<2>, in_factors<2>})
        {
          double reported = 0;
          const SpaceTimeVector u = solve(problem, system, data, settings, &reported);
          const double residual = data.relative_residual(u);
          EXPECT_LE(reported, 1e-7);
          EXPECT_LE(residual, reported + 1e-13);
          EXPECT_GE(residual, reported - (solve == stepped<2> ? 1e-13 : 2e-8));
          EXPECT_LT(distance(table(u), expected), 1e-5);
        }
    }
  }

  TEST(AnyMesh, LowRankConvergesOnADisk)
  {
    constexpr double root = 2.404825557695773;
    const Field bessel = [](const Xyz &x)
    { return std::cyl_bessel_j(0., root * std::hypot(x[0], x[1])); };
    double errors[2];
    for (unsigned int level = 0; level < 2; ++level)
    {
      Spec spec = {2, {3 + level, 1, 1}};
      spec.shape = Region::disk;
      Problem<2> problem(spec);
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme{"BDF2", 0.6, 2000}.make());
      SolverLowRank<2> solver;
      solver.initialize(problem.dof_handler(), system);
      LowRankSolution u;
      EXPECT_LT(solver.solve(u, problem.right_hand_side(system, {{}, bessel})).spatial_solves, 30U);
      dealii::Vector<double> last;
      u.extract_step(1999, last);
      EXPECT_EQ(u.extract_history(40).back(), last[40]);
      const double decay = mittag_leffler(0.6, -root * root);
      errors[level] = problem.l2_error(last, [&](const Xyz &x) { return decay * bessel(x); });
    }
    EXPECT_NEAR(std::log2(errors[0] / errors[1]), 2, 0.05);
  }

  TEST(AnyMesh, LowRankDoesNotMindTheContrast)
  {
    for (const double contrast : {1e-6, 1e2, 1e6})
    {
      Spec spec = {2, {32, 32, 1}};
      spec.diffusion = {[&](const Xyz &x)
                        {
                          return std::sin(8 * pi * x[0] - pi / 2) > 0 &&
                                     std::sin(8 * pi * x[1] - pi / 2) > 0
                                   ? contrast
                                   : 1;
                        }};
      Problem<2> problem(spec);
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme{"L1", 0.5, 500}.make());
      const auto &data =
        problem.right_hand_side(system, {[](const Xyz &x, const double t) { return t + x[0]; }});
      SolverLowRank<2> solver;
      solver.initialize(problem.dof_handler(), system);
      LowRankSolution u;
      EXPECT_LT(solver.solve(u, data).spatial_solves, 60U) << contrast;
      EXPECT_LE(data.relative_residual(expanded(system, u)), 1e-7) << contrast;
    }
  }

  TEST(AnyMesh, AHighCoefficientDoesNotHideALowOne)
  {
    const std::vector<Field> coefficients = {
      [](const Xyz &x) { return x[0] < 0.25 ? 1e6 : 1; },
      [](const Xyz &x)
      { return std::abs(x[0] - 0.5) < 0.25 && std::abs(x[1] - 0.5) < 0.25 ? 1e6 : 1; },
      [](const Xyz &x)
      { return std::sin(12 * pi * x[0]) * std::sin(12 * pi * x[1]) > 0 ? 1e6 : 1; }};
    const Data data = {{},
                       [](const Xyz &x) { return std::sin(pi * x[0]) * std::sin(pi * x[1]); },
                       [](const Xyz &x, const double t) { return (1 - x[0]) * t; }};
    for (const Field &coefficient : coefficients)
      for (const Scheme &scheme : {Scheme{"L1", 0.5, 32, 3}, Scheme{"BDF2", 0.5, 32}})
      {
        Spec spec = {2, {12, 12, 1}, "DDNN"};
        spec.diffusion = {coefficient};
        Problem<2> problem(spec);
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       scheme.make());
        const Matrix expected = step_by_step(problem, scheme, data);
        for (const auto solve : {stepped<2>, in_factors<2>})
          EXPECT_LT(distance(table(solve(problem, system, problem.right_hand_side(system, data), {},
                                         nullptr)),
                             expected),
                    1e-5)
            << scheme;
        PreconditionTwoSided<2> preconditioner;
        preconditioner.initialize(problem.dof_handler(), system);
        EXPECT_GT(preconditioner.contrast(), 5e5);
      }
  }

  TEST(AnyMesh, LowRankForgetsDataThatHasBecomeSmall)
  {
    Problem<1> problem({1, {300, 1, 1}});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme{"L1", 0.5, 400}.make());
    const auto &data =
      problem.right_hand_side(system, {[](const Xyz &x, const double t) {
                                return std::exp(300 * (t - 1) - 1e4 * (x[0] - t) * (x[0] - t));
                              }});
    SolverLowRank<1> solver;
    solver.initialize(problem.dof_handler(), system, {{}, 40});
    LowRankSolution u;
    solver.solve(u, data);
    EXPECT_LE(data.relative_residual(expanded(system, u)), 1e-7);
  }

  TEST(AnyMesh, LowRankSeesAPulseAndRefusesNoise)
  {
    const Spec spec = {2, {12, 12, 1}};
    Problem<2> problem(spec);
    const Scheme scheme = {"L1", 0.5, 300};
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   scheme.make());
    const Data pulse = {[](const Xyz &x, const double t) {
      return 1 + (std::abs(t - 0.71) < 1e-3 && std::hypot(x[0] - 0.3, x[1] - 0.6) < 0.04 ? 1e3 : 0);
    }};
    EXPECT_LT(
      distance(table(in_factors(problem, system, problem.right_hand_side(system, pulse), {1e-9})),
               table(solve_problem(spec, scheme.make(), pulse).solution)),
      1e-8);

    SolverLowRank<2> solver;
    SolverLowRank<2>::AdditionalData settings;
    settings.max_rank = 5;
    solver.initialize(problem.dof_handler(), system, settings);
    LowRankSolution u;
    EXPECT_REFUSED(
      ExcRankLimit, "source has a rank above the limit of 5",
      solver.solve(u, problem.right_hand_side(system, {[](const Xyz &x, const double t) {
                                                return rough(-1, 1)({x[0], x[1], t});
                                              }})));
    EXPECT_REFUSED(ExcRankLimit, "at rank 5, which is its limit",
                   solver.solve(u, problem.right_hand_side(system, {{}, rough(0, 1)})));
    EXPECT_EQ(u.n_steps(), 0U);
    EXPECT_EQ(solver.solve(u, problem.right_hand_side(system, {})).spatial_solves, 0U);
    EXPECT_EQ(u.extract_history(3), std::vector<double>(300));
  }

  TEST(AnyMesh, BadInputIsNamed)
  {
    Spec spec = {2, {1, 1, 1}};
    spec.shape = Region::disk;
    Problem<2> problem(spec);
    AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints, Scheme().make());
    const AllAtOnceOperator other(problem.stiffness, problem.mass, problem.constraints,
                                  Scheme().make());
    const auto &data = problem.right_hand_side(system, {});
    EXPECT_REFUSED(ExcBadInput, "not initialised", TimeStepper<2>().solve(data, {}));
    EXPECT_REFUSED(ExcBadInput, "another AllAtOnceOperator", stepped(problem, other, data, {}));
    EXPECT_REFUSED(ExcBadInput, "tolerance", in_factors(problem, system, data, {0}));
    EXPECT_REFUSED(ExcNotSupported, "not a box",
                   stepped(problem, system, data, {1e-7, SpatialSolver::transforms}));
    EXPECT_REFUSED(ExcBadInput, internal::has_epetra ? "needs MPI" : "Epetra",
                   stepped(problem, system, data, {1e-7, SpatialSolver::amg}));
    const std::size_t row = free_dofs(problem)[0];
    for (auto entry = std::next(problem.mass.begin(row)); entry != problem.mass.end(row); ++entry)
      entry->value() *= 1.01;
    system.initialize(problem.stiffness, problem.mass, problem.constraints, Scheme().make());
    EXPECT_REFUSED(ExcNotSupported, "symmetric mass",
                   TimeStepper<2>().initialize(problem.dof_handler(), system));
  }
} // namespace fracdeal::test
