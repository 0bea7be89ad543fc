// One of the ranks that divide space fails, and no other may be left waiting.

#include "base/require.h"
#include "support/dealt_out.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  TEST(Divided, AnErrorOnOneRankReachesTheOthersWhereverTheyWait)
  {
    const internal::Communicator &ranks = world();
    std::vector<double> values(100);
    for (const std::function<void()> &wait :
         std::vector<std::function<void()>>{
           [&] { ranks.sum(1.); }, [&] { ranks.max(values.data(), values.size()); },
           [&] { ranks.broadcast(values.data(), 8, 0); }, [&] { ranks.concatenate(values); },
           [&] { ranks.deliver(internal::Communicator::Mail<int>(ranks.size())); },
           [&] { ranks.run_and_share_errors([&] { ranks.run_and_share_errors([] {}); }); }})
    {
      const auto fail_or_wait = [&]
      {
        FRACDEAL_REQUIRE(!is_last_rank(), ExcNotEnoughMemory, "The last rank is full.");
        wait();
      };
      EXPECT_REFUSED(ExcNotEnoughMemory, "is full",
                     ranks.run_and_share_errors([&] { ranks.run_and_share_errors(fail_or_wait); }));
      EXPECT_EQ(ranks.sum(1.), ranks.size());
    }
  }

  TEST(Divided, AnErrorOnOneRankIsRaisedOnAll)
  {
    Problem<2> problem({2, {8, 9, 1}});
    const DealtOut divided(problem, Scheme().make(), 4, 4);
    const auto solve =
      [&](const char *method, const RightHandSideBase &data, const DistributedSolver &own = {})
    { by_own_rows(method, problem.dof_handler(), divided.system, data, divided.rows, 1e-7, own); };
    const TimeField late = [](const Xyz &x, const double t)
    { return x[0] + x[1] > 1.8 && t > 0.5 ? HUGE_VAL : t; };
    RightHandSide<2> &sound = problem.right_hand_side(divided.system, general_data());
    DistributedVector u(divided.rows, MPI_COMM_WORLD);
    const DistributedSolver failing(
      u,
      [last = is_last_rank()](double, DistributedVector &x, const DistributedVector &b)
      {
        x = b;
        FRACDEAL_REQUIRE(!last, ExcBadInput, "My solver has failed.");
      });
    for (const char *method : {"stepping", "low rank"})
    {
      EXPECT_REFUSED(ExcBadInput, "source is inf",
                     solve(method, problem.right_hand_side(divided.system, {late})));
      EXPECT_REFUSED(ExcBadInput, "boundary value is inf",
                     solve(method, problem.right_hand_side(divided.system, {{}, {}, late})));
      EXPECT_REFUSED(ExcBadInput, "My solver", solve(method, sound, failing));
    }

    TimeStepper<2> stepper;
    stepper.initialize(problem.dof_handler(), divided.system);
    const auto stop = [last = is_last_rank()](const unsigned int step, const DistributedVector &)
    {
      if (last && step == 2)
        throw std::domain_error("Enough.");
    };
    EXPECT_THROW(stepper.solve(sound, u, stop), std::exception);
    if (world().size() > 1)
    {
      DistributedVector other(random_rows(problem.n_dofs(), 6), MPI_COMM_WORLD);
      EXPECT_REFUSED(ExcBadInput, "divided among the ranks as", stepper.solve(sound, other, stop));
    }
    sound.set_nonlinear_source(
      [&](const dealii::Point<2> &x, const double t, double) {
        return late({x[0], x[1], 0}, t);
      });
    EXPECT_REFUSED(ExcNewtonFailed, "inf", solve("stepping", sound));
  }

  TEST(Divided, NewtonGoesOnWhenTheUsersSolverFailsOnOneRank)
  {
    Problem<2> problem({2, {8, 9, 1}});
    const TimeOperator time = Scheme().make();
    const auto data_of = [&](const AllAtOnceOperator &system) -> const RightHandSideBase &
    {
      RightHandSide<2> &data = problem.right_hand_side(system, general_data());
      data.set_nonlinear_source([](const dealii::Point<2> &, double, const double u)
                                { return -u * u * u; });
      return data;
    };
    const AllAtOnceOperator whole(problem.stiffness, problem.mass, problem.constraints, time);
    const Matrix expected = table(stepped(problem, whole, data_of(whole), {1e-11}));

    // Call 20 comes from within GMRES, which takes the exception for its own failure.
    const DealtOut divided(problem, time, 4, 4);
    unsigned int n_calls = 0;
    const auto identity = [&, last = is_last_rank()](double, auto &x, const auto &b)
    {
      x = b;
      if (++n_calls == 20 && last)
        throw dealii::SolverControl::NoConvergence(7, 1);
    };
    EXPECT_LT(distance(table(stepped(problem, divided.system, data_of(divided.system),
                                     {1e-11, SpatialSolver::own, identity})),
                       expected),
              1e-8);
    n_calls = 0;
    const DistributedSolver own(DistributedVector(divided.rows, MPI_COMM_WORLD), identity);
    EXPECT_LT(distance(table(by_own_rows("stepping", problem.dof_handler(), divided.system,
                                         data_of(divided.system), divided.rows, 1e-11, own)),
                       expected),
              1e-8);
  }
} // namespace fracdeal::test
