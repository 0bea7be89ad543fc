// The time error against exact solutions. Differences on a line have sines as their modes, and each
// mode follows the Mittag-Leffler function, so no error in space enters.

#include "support/methods.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    constexpr unsigned int n_cells = 7;

    Spec line(const double diffusion)
    {
      Spec spec = {1, {n_cells, 1, 1}, "DD", Discretization::finite_differences};
      spec.diffusion = {constant(diffusion)};
      return spec;
    }

    /// What is left of the values f at the inner nodes, this long after they were let go.
    double
    relaxed(const Field &f, const double a, const double alpha, const double x, const double age)
    {
      double sum = 0;
      for (unsigned int k = 1; k < n_cells; ++k)
      {
        double amplitude = 0;
        for (unsigned int i = 1; i < n_cells; ++i)
          amplitude += 2. / n_cells * f({1. * i / n_cells}) * std::sin(k * pi * i / n_cells);
        const double rate = a * std::pow(2 * n_cells * std::sin(k * pi / (2 * n_cells)), 2);
        if (std::abs(amplitude) > 1e-14)
          sum += amplitude * std::sin(k * pi * x) *
                 mittag_leffler(alpha, -rate * std::pow(std::max(age, 0.), alpha));
      }
      return sum;
    }

    double sine(const Xyz &x)
    {
      return std::sin(pi * x[0]);
    }

    struct Case
    {
      const char *name;
      double diffusion;
      double end_time;
      Data data;
      TimeField exact;
      double range;
    };

    Case decay(const double alpha)
    {
      return {"decay",
              1,
              1,
              {{}, sine},
              [=](const Xyz &x, const double t) { return relaxed(sine, 1, alpha, x[0], t); },
              sine({3. / n_cells})};
    }

    /// All modes, in physical units and on a background.
    Case rough_decay(const double alpha)
    {
      const double a = std::pow(86400, -alpha);
      const Field noise = rough(0, 1);
      double range = 0;
      for (unsigned int i = 1; i < n_cells; ++i)
        range = std::max(range, noise({1. * i / n_cells}));
      return {"rough decay",
              a,
              86400,
              {{},
               [=](const Xyz &x) { return 101325 + noise(x); },
               [](const Xyz &, double) { return 101325; }},
              [=](const Xyz &x, const double t)
              { return 101325 + relaxed(noise, a, alpha, x[0], t); },
              range};
    }

    /// The boundary value is 1 up to t = 1, in a run a hundred times as long.
    Case boundary_pulse(const double alpha)
    {
      const auto rise = [=](const double x, const double age)
      { return age > 0 ? 1 - relaxed(constant(1), 0.01, alpha, x, age) : 0; };
      return {"boundary pulse",
              0.01,
              100,
              {{}, {}, [](const Xyz &, const double t) { return t <= 1 ? 1 : 0; }},
              [=](const Xyz &x, const double t) { return rise(x[0], t) - rise(x[0], t - 1); },
              1};
    }

    Case source_pulse(const double alpha)
    {
      const double rate = std::pow(2 * n_cells * std::sin(pi / (2 * n_cells)), 2);
      const TimeField exact = [=](const Xyz &x, const double t)
      {
        return (relaxed(sine, 1, alpha, x[0], t - 0.37) - relaxed(sine, 1, alpha, x[0], t - 0.3)) /
               rate;
      };
      return {"source pulse",
              1,
              1,
              {[](const Xyz &x, const double t) { return t > 0.3 && t <= 0.37 ? sine(x) : 0; }},
              exact,
              exact({3. / n_cells}, 0.37)};
    }

    struct Refined
    {
      double error = 0;
      double estimate = 0;

      unsigned int n_points = 0;
    };

    Refined refine(const Case &c,
                   const double alpha,
                   const double accuracy,
                   const std::string &method = "direct",
                   const TimeRefinement::AdditionalData &settings = {})
    {
      Problem<1> problem(line(c.diffusion));
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme{"L1", alpha, 8, 1, c.end_time}.make());
      TimeRefinement refinement(problem.right_hand_side(system, c.data), accuracy, settings);
      Refined result;
      SpaceTimeVector u;
      do
      {
        u = solve_by(method, problem, refinement.system(), refinement.data(),
                     {refinement.tolerance()});
        refinement.add_steps(u);
      } while (refinement.next_mesh());
      result.n_points = u.n_steps();
      result.estimate = refinement.estimated_error();

      const TimeMesh &mesh = refinement.system().time_operator().mesh();
      EXPECT_DOUBLE_EQ(mesh.end_time(), c.end_time);
      const auto compare = [&](const dealii::Vector<double> &values, const double time)
      {
        for (std::size_t i = 0; i < problem.n_dofs(); ++i)
          result.error = std::max(result.error,
                                  std::abs(values[i] - c.exact(problem.points[i], time)) / c.range);
      };
      dealii::Vector<double> values;
      for (const double time : settings.times)
      {
        refinement.get_solution(time, values);
        compare(values, time);
      }

      // The first points are looked at, and about a hundred others.
      for (unsigned int step = 0; step < u.n_steps(); ++step)
        if (!refinement.is_resolved(step))
        {
          EXPECT_TRUE(!settings.times.empty() || mesh.step_size(step) < 1e-8 * c.end_time) << step;
        }
        else if (step < 10 || step % (1 + u.n_steps() / 100) == 0)
        {
          u.extract_step(step, values);
          compare(values, mesh.time_of_step(step));
        }
      return result;
    }
  } // namespace

  TEST(TimeRefinement, EveryStepMeetsTheRequest)
  {
    for (const auto make : {decay, rough_decay, boundary_pulse, source_pulse})
      for (const double alpha : {0.1, 0.3, 0.5, 0.8, 1.})
        for (const double accuracy : {1e-2, 1e-5, 1e-8})
        {
          const Case c = make(alpha);
          SCOPED_TRACE(testing::Message() << c.name << ", alpha " << alpha << ", " << accuracy);
          const Refined found = refine(c, alpha, accuracy);
          EXPECT_LT(found.error, accuracy);
          EXPECT_LT(found.estimate, accuracy);
        }
  }

  TEST(TimeRefinement, NamedTimesMeetTheRequestWithFewPoints)
  {
    for (const auto make : {decay, boundary_pulse, source_pulse})
      for (const double alpha : {0.1, 0.5, 0.9, 1.})
        for (const double accuracy : {1e-2, 1e-4, 1e-6, 1e-10})
        {
          const Case c = make(alpha);
          SCOPED_TRACE(testing::Message() << c.name << ", alpha " << alpha << ", " << accuracy);
          const double end = c.end_time;
          const Refined found =
            refine(c, alpha, accuracy, "direct",
                   TimeRefinement::at_times({0.77 * end, 0.01 * end, 0.37 * end, end}));
          EXPECT_LT(found.error, accuracy);
          EXPECT_LT(found.n_points, (make == decay ? 25 : 60) * -std::log10(accuracy) + 40);
        }
  }

  TEST(TimeRefinement, AFailureOfNewtonsMethodLeadsToShorterSteps)
  {
    // u' = 300 u^2 (1 - u) ignites near t = 1 / (300 u(0)). Its time is known for each u.
    Problem<1> problem({1, {2, 1, 1}, "NN"});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme{"BDF2", 1, 3, 1, 5}.make());
    RightHandSide<1> &data = problem.right_hand_side(system, {{}, constant(0.001)});
    data.set_nonlinear_source([](const dealii::Point<1> &, double, const double u)
                              { return 300 * u * u * (1 - u); });
    const auto time_of = [](const double u)
    { return (std::log(u / (1 - u)) - 1 / u + 1000 + std::log(999)) / 300; };
    TimeRefinement refinement(data, 1e-6, TimeRefinement::at_times({time_of(0.1), time_of(0.6)}));
    unsigned int n_cut_short = 0;
    do
    {
      TimeStepper<1> stepper;
      stepper.initialize(problem.dof_handler(), refinement.system(), {{refinement.tolerance()}});
      unsigned int n_done = 0;
      stepper.solve(refinement.data(), [&](const unsigned int step, const dealii::Vector<double> &u)
                    { refinement.add_step(n_done = step, u); });
      n_cut_short += n_done + 1 < refinement.system().time_operator().n_steps() ? 1 : 0;
    } while (refinement.next_mesh());
    EXPECT_GT(n_cut_short, 0U);
    dealii::Vector<double> u;
    for (const double value : {0.1, 0.6})
    {
      refinement.get_solution(time_of(value), u);
      EXPECT_NEAR(u[1], value, 1e-6);
    }
  }

  TEST(TimeRefinement, EverySolverServes)
  {
    for (const char *method : {"gmres", "ncg", "stepping", "low rank"})
      for (const auto &settings :
           {TimeRefinement::AdditionalData(), TimeRefinement::at_times({0.33, 0.37, 0.4})})
        EXPECT_LT(refine(source_pulse(0.6), 0.6, 1e-7, method, settings).error, 1e-7) << method;
  }

  TEST(TimeRefinement, SeveralOrders)
  {
    // u = t^(1/2) sin(pi x), for the derivative D^0.5 + 2 D^0.2.
    const double rate = std::pow(2 * n_cells * std::sin(pi / (2 * n_cells)), 2);
    const Data data = {[=](const Xyz &x, const double t)
                       {
                         return sine(x) *
                                (std::tgamma(1.5) * (1 + 2 * std::pow(t, 0.3) / std::tgamma(1.3)) +
                                 rate * std::sqrt(t));
                       }};
    Problem<1> problem(line(1));
    const TimeMesh start = TimeMesh::graded(1, 8, 1);
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   TimeOperator::l1(0.5, start) + 2 * TimeOperator::l1(0.2, start));
    TimeRefinement refinement(problem.right_hand_side(system, data), 1e-5);
    double error = 0;
    do
    {
      error = 0;
      TimeStepper<1> stepper;
      stepper.initialize(problem.dof_handler(), refinement.system());
      stepper.solve(refinement.data(),
                    [&](const unsigned int step, const dealii::Vector<double> &u)
                    {
                      refinement.add_step(step, u);
                      const double t =
                        refinement.system().time_operator().mesh().time_of_step(step);
                      for (std::size_t i = 0; i < u.size(); ++i)
                        error =
                          std::max(error, std::abs(u[i] - std::sqrt(t) * sine(problem.points[i])));
                    });
    } while (refinement.next_mesh());
    EXPECT_LT(error, 1e-5);
  }

  TEST(TimeRefinement, ALandmarkFindsAVeryShortPulse)
  {
    const double rate = std::pow(2 * n_cells * std::sin(pi / (2 * n_cells)), 2);
    const double on = 0.3;
    const double off = 0.3000001;
    const TimeField exact = [=](const Xyz &x, const double t)
    { return (relaxed(sine, 1, 0.7, x[0], t - off) - relaxed(sine, 1, 0.7, x[0], t - on)) / rate; };
    const Case c = {
      "short pulse",
      1,
      1,
      {[=](const Xyz &x, const double t) { return t > on && t <= off ? sine(x) : 0; }},
      exact,
      exact({3. / n_cells}, off)};
    const Refined found = refine(c, 0.7, 1e-3, "direct", {100'000, {0.30000005}});
    EXPECT_GT(found.estimate, 0);
    EXPECT_LT(found.error, 1e-3);
  }

  TEST(TimeRefinement, RefusesWithTheCause)
  {
    EXPECT_REFUSED(ExcNotSupported, "the limit is 50",
                   refine(decay(0.5), 0.5, 1e-6, "direct", {50}));
    EXPECT_REFUSED(ExcBadInput, "outside the run",
                   refine(decay(0.5), 0.5, 1e-3, "direct", TimeRefinement::at_times({0.5, 1.5})));
    for (const double accuracy : {0., 1e-11, -1e-3, 1., std::nan("")})
      EXPECT_REFUSED(ExcBadInput, "accuracy must lie", refine(decay(0.5), 0.5, accuracy));
    Case noise = decay(0.5);
    noise.data.source = [](const Xyz &, const double t) { return rough(0, 1)({t}); };
    EXPECT_REFUSED(ExcNotSupported, "noise", refine(noise, 0.5, 1e-2));

    Problem<1> problem(line(1));
    AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                             TimeOperator::toeplitz({2, -1}, TimeMesh::uniform(1, 2)));
    EXPECT_REFUSED(ExcNotSupported, "needs the fractional orders",
                   TimeRefinement(problem.right_hand_side(system, {}), 1e-3));
    system.initialize(problem.stiffness, problem.mass, problem.constraints, Scheme().make());
    TimeRefinement refinement(problem.right_hand_side(system, {}), 1e-3);
    EXPECT_REFUSED(ExcBadInput, "needs all steps", refinement.next_mesh());
    EXPECT_REFUSED(ExcBadInput, "is none of", refinement.add_step(0, dealii::Vector<double>(3)));
    dealii::Vector<double> u(problem.n_dofs());
    EXPECT_REFUSED(ExcBadInput, "in order", refinement.add_step(1, u));
    EXPECT_REFUSED(ExcBadInput, "has returned false", refinement.get_solution(1, u));
    EXPECT_REFUSED(ExcBadInput, "is none of", refinement.get_solution(0.5, u));
  }
} // namespace fracdeal::test
