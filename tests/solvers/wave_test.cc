// Orders above 1.

#include "support/methods.h"
#include "time/time_matrix.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    using Vector = dealii::Vector<double>;

    /// The scheme as Sun and Wu state it, for zero boundary values. With the slopes s_n of the
    /// steps and s_0 = u'(0), the derivative in the middle of step n is the sum of
    /// b_(n-k) (s_k - s_(k-1)).
    Matrix sun_and_wu(
      const Space &space, const Scheme &scheme, const Data &data, Vector u, const Vector &rate)
    {
      const double tau = scheme.time(1);
      const double power = 2 - scheme.alpha;
      const auto b = [&](const double k)
      {
        return (std::pow(k + 1, power) - std::pow(k, power)) * std::pow(tau, power - 1) /
               std::tgamma(1 + power);
      };
      Matrix matrix(space.n_dofs());
      matrix.add(b(0), dense(space.mass), tau / 2, dense(space.stiffness));
      const std::vector<std::size_t> kept = free_dofs(space);
      const Matrix inverted = inverse(restricted(matrix, kept));

      std::vector<Vector> slopes = {rate};
      Matrix result(scheme.n_steps, space.n_dofs());
      for (unsigned int n = 1; n <= scheme.n_steps; ++n)
      {
        Vector past(u.size());
        past.add(b(0), slopes.back());
        for (unsigned int k = 1; k < n; ++k)
          past.add(-b(n - k), slopes[k], b(n - k), slopes[k - 1]);
        Vector load(u.size());
        space.stiffness.residual(load, u, space.load(data, scheme.time(n - 0.5)));
        space.mass.vmult_add(load, past);
        Vector &slope = slopes.emplace_back(u.size());
        for (std::size_t i = 0; i < kept.size(); ++i)
          for (std::size_t j = 0; j < kept.size(); ++j)
            slope[kept[i]] += inverted(i, j) * load[kept[j]];
        u.add(tau, slope);
        std::copy(u.begin(), u.end(), &result(n - 1, 0));
      }
      return result;
    }

    Vector interpolated(const Space &space, const Field &field)
    {
      Vector values(space.n_dofs());
      std::transform(space.points.begin(), space.points.end(), values.begin(), field);
      space.constraints.set_zero(values);
      return values;
    }
  } // namespace

  TEST(Waves, EveryMethodEqualsStepByStepSolving)
  {
    for (const double alpha : {1.01, 1.5, 1.99})
      for (const std::string method : {"direct", "gmres", "stepping", "low rank"})
      {
        SCOPED_TRACE(testing::Message() << method << ", alpha " << alpha);
        Spec spec = {2, {5, 3, 1}, "DNDD"};
        spec.diffusion = {method == "direct" ? constant(2) : rough(1, 3)};
        Problem<2> problem(spec);
        const Scheme l1 = {"L1", alpha, 131};
        AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints, l1.make());
        const Data data = {general_data().source, rough(-1, 1)};
        RightHandSide<2> &side = problem.right_hand_side(system, data);
        side.set_initial_rate(FieldFunction<2>(rough(0, 5, 2)));
        EXPECT_LT(distance(table(solve_by(method, problem, system, side, {1e-10})),
                           sun_and_wu(problem, l1, data, interpolated(problem, data.initial),
                                      interpolated(problem, rough(0, 5, 2)))),
                  2e-9);

        const Scheme bdf2 = {"BDF2", alpha, 131};
        system.initialize(problem.stiffness, problem.mass, problem.constraints, bdf2.make());
        EXPECT_LT(
          distance(table(solve_by(method, problem, system,
                                  problem.right_hand_side(system, general_data()), {1e-10})),
                   step_by_step(problem, bdf2, general_data())),
          2e-9);
      }
  }

  TEST(Waves, ASteadyMotionIsExactOverManySteps)
  {
    Problem<1> problem({1, {6, 1, 1}, "NN"});
    for (const std::string name : {"L1", "BDF2"})
      for (const std::string method : {"direct", "stepping", "low rank"})
      {
        const Scheme scheme = {name, 1.8, 5000, 1, 30};
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       scheme.make());
        RightHandSide<1> &side = problem.right_hand_side(system, {{}, constant(300)});
        side.set_initial_rate(interpolated(problem, constant(2)));
        EXPECT_LT(nodal_error(problem, scheme, solve_by(method, problem, system, side, {}),
                              [](const Xyz &, const double t) { return 300 + 2 * t; }),
                  1e-5 * 60)
          << name << ", " << method;
      }
  }

  TEST(Waves, EverySumOfOrdersHasAShortHistory)
  {
    for (const auto scheme : {TimeOperator::l1, TimeOperator::bdf2})
      for (const unsigned int n_steps : {25, 333, 60000})
        for (const double alpha : {1.001, 1.6, 1.999})
        {
          const TimeMesh mesh = TimeMesh::uniform(3e7, n_steps);
          for (const TimeOperator &time :
               {scheme(alpha, mesh), 1e9 * scheme(alpha, mesh) + 3 * scheme(0.5, mesh),
                1e3 * scheme(alpha, mesh) + scheme(1, mesh) + scheme(1.2, mesh)})
            EXPECT_NE(time.implementation().blocks(false), nullptr) << alpha << ", " << n_steps;
        }
  }

  TEST(Waves, WhatIsNotSupportedIsNamed)
  {
    const TimeMesh mesh = TimeMesh::uniform(1, 5);
    EXPECT_REFUSED(ExcBadInput, "L1, BDF2 and Radau take", TimeOperator::grunwald(1.5, mesh));
    EXPECT_REFUSED(ExcNotSupported, "uniform", TimeOperator::l1(1.5, TimeMesh::graded(1, 5, 2)));
    EXPECT_REFUSED(ExcNotSupported, "only to L1",
                   TimeOperator::l1(1.5, mesh) + TimeOperator::grunwald(0.5, mesh));
    Problem<1> problem({1, {6, 1, 1}});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    EXPECT_REFUSED(ExcBadInput, "order above 1",
                   problem.right_hand_side(system, {}).set_initial_rate(Vector(7)));
  }
} // namespace fracdeal::test
