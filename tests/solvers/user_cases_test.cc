// Small inputs of the kinds that have broken similar software.

#include "support/reference.h"

#include <deal.II/base/multithread_info.h>

#include <gtest/gtest.h>

#include <future>

namespace fracdeal::test
{
  namespace
  {
    Spec varying(const std::array<unsigned int, 3> &cells, const int dim = 2)
    {
      Spec spec = {dim, cells};
      spec.diffusion = {[](const Xyz &x) { return 1 + x[0] + 2 * x[1] * x[1]; }};
      return spec;
    }
  } // namespace

  TEST(UserCases, ModesDecayLikeMittagLeffler)
  {
    const Spec spec = {1, {64, 1, 1}, "DD", Discretization::finite_elements, 2};
    for (const double alpha : {0.5, 0.999})
    {
      const auto modes = [](const Xyz &x, const auto &decay)
      {
        return 1.5 * std::sin(pi * x[0]) * decay(pi * pi) -
               0.5 * std::sin(3 * pi * x[0]) * decay(9 * pi * pi);
      };
      const Scheme scheme = {"BDF2", alpha, 2000, 1, 0.2};
      const SpaceTimeVector u =
        solve_problem(spec, scheme.make(),
                      {{}, [&](const Xyz &x) { return modes(x, [](double) { return 1; }); }})
          .solution;
      const auto error = [&](const double order)
      {
        return nodal_error(
          Problem<1>(spec), scheme, u,
          [&](const Xyz &x, const double t)
          {
            return modes(x, [&](const double rate)
                         { return mittag_leffler(order, -rate * std::pow(t, order)); });
          },
          1990);
      };
      EXPECT_LT(error(alpha), 1e-6);
      EXPECT_EQ(error(1) < 2e-3, alpha > 0.9);
    }
  }

  TEST(UserCases, PublishedMittagLefflerValues)
  {
    for (const auto &[alpha, lambda, value] : {std::tuple(0.75, 1., 0.3931083028157540),
                                               {0.75, 50., 0.005631187862945130},
                                               {0.5, 28., 0.020136801964214277},
                                               {0.125, 1., 0.4819520815350483}})
    {
      Spec spec = {1, {16, 1, 1}, "DD", Discretization::finite_elements, 4};
      spec.diffusion = {constant(lambda / (pi * pi))};
      const Scheme scheme = {"BDF2", alpha, 4096};
      const SpaceTimeVector u =
        solve_problem(spec, scheme.make(), {{}, [](const Xyz &x) { return std::sin(pi * x[0]); }})
          .solution;
      EXPECT_LT(nodal_error(
                  Problem<1>(spec), scheme, u,
                  [value = value](const Xyz &x, double) { return value * std::sin(pi * x[0]); },
                  4095),
                1e-7 * value);
    }
  }

  TEST(UserCases, OneStaysOne)
  {
    const Spec spec = varying({5, 4, 1});
    const TimeField one = [](const Xyz &, double) { return 1; };
    for (const Scheme &scheme : all_schemes(0.5, 4))
      EXPECT_LT(nodal_error(Problem<2>(spec), scheme,
                            solve_problem(spec, scheme.make(), {{}, constant(1), one}).solution,
                            one),
                1e-12)
        << scheme;
  }

  TEST(UserCases, OneObjectServesSeveralProblems)
  {
    AllAtOnceOperator system;
    PreconditionTwoSided<2> preconditioner;
    for (const unsigned int size : {4U, 7U})
    {
      const Spec spec = varying({size, 5, 1});
      const TimeOperator time = Scheme{"L1", 0.5, 5 * size}.make();
      Problem<2> problem(spec);
      system.initialize(problem.stiffness, problem.mass, problem.constraints, time);
      preconditioner.initialize(problem.dof_handler(), system);
      for (const Data &data : {general_data(), Data{{}, constant(2)}, general_data()})
      {
        SpaceTimeVector rhs;
        problem.right_hand_side(system, data).assemble(rhs);
        EXPECT_EQ(distance(table(solve_fused(preconditioner, rhs, 1e-13).solution),
                           table(solve_problem(spec, time, data).solution)),
                  0);
      }
    }
  }

  TEST(UserCases, ALateSourceLeavesEarlierStepsZero)
  {
    Problem<2> problem(varying({5, 4, 1}));
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    SpaceTimeVector rhs;
    problem.right_hand_side(system, {[](const Xyz &, const double t) { return t > 0.9 ? 1 : 0; }})
      .assemble(rhs);
    for (const TimeSolver time_solver : {TimeSolver::shared_history, TimeSolver::fft})
    {
      PreconditionTwoSided<2> preconditioner;
      preconditioner.initialize(problem.dof_handler(), system, {0, 0, time_solver});
      const SpaceTimeVector u = solve_fused(preconditioner, rhs, 1e-10).solution;
      EXPECT_GT(u.linfty_norm(), 0.01);
      for (unsigned int step = 0; step < 4; ++step)
        for (std::size_t i = 0; i < problem.n_dofs(); ++i)
          EXPECT_NEAR(u(i, step), 0, 1e-16);
    }
  }

  TEST(UserCases, ASourceThatSwitchesOff)
  {
    const Spec spec = varying({5, 4, 1});
    const Scheme scheme = {"L1", 0.5, 40, 1, 2};
    const Data data = {[](const Xyz &, const double t) { return t <= 1 ? 8 : 0; }};
    EXPECT_LT(distance(table(solve_problem(spec, scheme.make(), data).solution),
                       step_by_step(Problem<2>(spec), scheme, data)),
              1e-11);
  }

  TEST(UserCases, AnInfiniteSourceIsNamedWithItsPlace)
  {
    const Data data = {[](const Xyz &x, const double t)
                       { return t > 0.5 && x[0] > 0.5 ? HUGE_VAL : 0; }};
    EXPECT_REFUSED(ExcBadInput, ") and t = 0.6", solve_problem({}, Scheme().make(), data));
  }

  TEST(UserCases, ALinearSolutionIsExact)
  {
    const Spec spec = {2, {4, 4, 1}};
    const TimeField exact = [](const Xyz &x, const double t) { return t * (1 + x[0] + x[1]); };
    const Data data = {[&](const Xyz &x, const double t)
                       { return exact(x, std::sqrt(t)) / std::tgamma(1.5); },
                       {},
                       exact};
    EXPECT_LT(
      nodal_error(Problem<2>(spec), {}, solve_problem(spec, Scheme().make(), data).solution, exact),
      1e-12);
  }

  TEST(UserCases, NumberingDoesNotMatter)
  {
    Spec spec = varying({3, 5, 1});
    spec.upper = {2, 0.5, 1};
    const Problem<2> standard(spec);
    const Solved expected = solve_problem(spec, Scheme().make(), general_data(), 1e-7);
    for (const Numbering numbering : {Numbering::cuthill_mckee, Numbering::random})
    {
      spec.numbering = numbering;
      const Solved found = solve_problem(spec, Scheme().make(), general_data(), 1e-7);
      EXPECT_EQ(found.iterations, expected.iterations);
      const auto field = [&](const Xyz &x, const double t)
      {
        return expected.solution(std::find(standard.points.begin(), standard.points.end(), x) -
                                   standard.points.begin(),
                                 std::lround(5 * t) - 1);
      };
      EXPECT_LT(nodal_error(Problem<2>(spec), {}, found.solution, field), 1e-13);
    }
  }

  TEST(UserCases, AwkwardSizes)
  {
    for (const unsigned int cells : {1U, 2U, 129U, 1021U})
      for (const unsigned int n_steps : {1U, 2U, 37U})
      {
        const Spec spec = varying({cells, 1, 1}, 1);
        Problem<1> problem(spec);
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       Scheme{"L1", 0.5, n_steps}.make());
        const SpaceTimeVector u =
          solve_problem(spec, system.time_operator(), general_data()).solution;
        EXPECT_LT(problem.right_hand_side(system, general_data()).relative_residual(u), 1e-11)
          << cells << ", " << n_steps;
        EXPECT_NEAR(u(0, n_steps - 1), general_data().boundary({}, 1), 1e-14);
      }
  }

  TEST(UserCases, ThreadsDoNotChangeTheResult)
  {
    // The matrices are shared, since deal.II's FEValues rounds differently on one thread.
    Problem<2> problem(varying({200, 190, 1}));
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme{"L1", 0.5, 9}.make());
    const RightHandSide<2> &data = problem.right_hand_side(system, general_data());
    Matrix results[2];
    for (unsigned int i = 0; i < 2; ++i)
    {
      dealii::MultithreadInfo::set_thread_limit(i == 0 ? 1 : 4);
      SpaceTimeVector rhs;
      data.assemble(rhs);
      PreconditionTwoSided<2> preconditioner;
      preconditioner.initialize(problem.dof_handler(), system);
      results[i] = table(solve_fused(preconditioner, rhs, 1e-7).solution);
    }
    EXPECT_EQ(distance(results[0], results[1]), 0);
  }

  TEST(UserCases, ThreadsMakeApplyAndDestroyPreconditioners)
  {
    const Problem<2> problem(varying({64, 3, 1}));
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    const SpaceTimeVector f = random_vector(system, 1);
    const auto apply = [&](const unsigned int rounds)
    {
      SpaceTimeVector u;
      for (unsigned int round = 0; round < rounds; ++round)
      {
        PreconditionTwoSided<2> preconditioner;
        preconditioner.initialize(problem.dof_handler(), system, {0, 0, TimeSolver::fft});
        preconditioner.vmult(u, f);
      }
      return table(u);
    };
    std::array<std::future<Matrix>, 4> results;
    for (auto &result : results)
      result = std::async(std::launch::async, apply, 100);
    for (auto &result : results)
      EXPECT_EQ(distance(result.get(), apply(1)), 0);
  }
} // namespace fracdeal::test
